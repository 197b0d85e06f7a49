// The plant's state in a word.

import { h } from "../kit/dom.js";
import { flag } from "../kit/widgets.js";
import { sentence } from "../kit/words.js";
import { isTripped, plant } from "../plant.js";

/** Any state but automatic is abnormal. */
export function standing() {
  const { state } = plant.status;
  if (!plant.process.feed) return h("span", "Watching");
  if (state === "automatic") return h("span", "Automatic");
  if (state === "stopped" && isTripped()) return flag("high", "Stopped and tripped");
  return flag({ manual: "low", stopped: "medium", stopping: "high", tripped: "high" }[state], sentence(state));
}
