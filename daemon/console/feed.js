// The feed as people read it, and the changes that may move it.

import { tell } from "./kit/notice.js";
import { amount, number } from "./kit/words.js";
import { change, plant } from "./plant.js";
import { inUnitOf, unitOf } from "./units.js";

export const flowUnit = () => unitOf("feed_ml_min");

export const lawTitle = (name) => plant.process.law_descriptions[name]?.title ?? name;

export const inFlowUnit = inUnitOf("feed_ml_min");

export const flow = (mlMin) => amount(inFlowUnit(mlMin), flowUnit().unit);

/** What a change did to the pump, if there is one. */
export function effect({ feed_before_ml_min: before, feed_after_ml_min: after }) {
  if (!plant.process.feed || after === undefined) return "";
  if (flow(before) === flow(after)) return `The feed stays at ${flow(after)}.`;
  return `The feed ${after > before ? "rose" : "fell"} from ${number(inFlowUnit(before))} to ${flow(after)}.`;
}

export const report = (done, answer) => tell(`${done} ${effect(answer)}`);

/** Make a change, then say that it is `done` and what it did to the feed. */
export const order = async (done, method, path, body) => report(done, await change(method, path, { body }));
