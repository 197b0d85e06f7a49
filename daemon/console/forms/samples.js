// Drawing a sample, and giving one up.

import { ask } from "../kit/dialog.js";
import { tell } from "../kit/notice.js";
import { at, change } from "../plant.js";

export async function drawSample() {
  const sample = await change("POST", "/samples");
  tell(`Write ${sample.sample_id} on the bottle. Drawn ${at(sample.drawn_at)}.`);
}

export function discardSample({ sample_id: id }) {
  ask(`Discard ${id}?`, {
    intro: "Its result will no longer be awaited.",
    verb: "Discard",
    action: () => change("DELETE", `/samples/${encodeURIComponent(id)}`),
  });
}
