// What the lab has to do next: settle queried results, enter awaited ones, and draw the next sample.

import { describe, query } from "../forms/results.js";
import { discardSample, drawSample } from "../forms/samples.js";
import { enterSample } from "../forms/whole-sample.js";
import { h } from "../kit/dom.js";
import { ms } from "../kit/time.js";
import { actions, button, flag, hint, item } from "../kit/widgets.js";
import { at, fromNow, may, plant } from "../plant.js";

const MOST_ON_OVERVIEW = 3;

export function labTasks({ all = false } = {}) {
  const tasks = [...plant.status.queried.map(queried), ...plant.status.awaited.map(awaited)];
  const shown = all ? tasks : tasks.slice(0, MOST_ON_OVERVIEW);
  return [
    nextSample(),
    h("ul", shown),
    shown.length < tasks.length &&
      h("a", { href: "#lab" }, `${tasks.length - shown.length} more on the Lab screen`),
    may("technician") &&
      actions(
        button("Sample drawn", drawSample, "primary"),
        button("New results", () => enterSample()),
      ),
  ];
}

function nextSample() {
  const { next_sample_due: due, now } = plant.status;
  if (!due) return h("p.verdict", "No samples are needed");
  return [
    h("p.verdict", ms(due) <= ms(now) ? "Draw a sample now" : `Next sample ${fromNow(due)}`),
    hint(`Due ${at(due)}`),
  ];
}

function queried(result) {
  const content = [
    h("p", flag("medium", `Is ${describe(result)} right?`)),
    hint(`Sampled ${at(result.sampled_at)}`),
  ];
  return item(`result ${result.id}`, content, may("technician") && button("Review", () => query(result)));
}

function awaited(sample) {
  const content = [
    h("p", h("strong", sample.sample_id), " awaits its results"),
    hint(`Drawn ${fromNow(sample.drawn_at)}`),
  ];
  return item(
    `sample ${sample.sample_id}`,
    content,
    may("technician") && [
      button("Enter results", () => enterSample(sample)),
      button("Discard", () => discardSample(sample), "quiet"),
    ],
  );
}
