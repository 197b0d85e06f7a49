// What the lab has to do next: settle queried results, enter awaited ones, and draw the next sample.

import { describe, query } from "../forms/results.js";
import { discardSample, drawSample } from "../forms/samples.js";
import { enterSample } from "../forms/whole-sample.js";
import { h } from "../kit/dom.js";
import { DAY, ms } from "../kit/time.js";
import { actions, button, flag, hint, item } from "../kit/widgets.js";
import { at, fromNow, may, plant } from "../plant.js";

const MOST_ON_OVERVIEW = 3;
const ACIDS_HIGH = ["trip.vfa_ratio", "vfa_high"]; // only a new result ends these alarms
const MAY_BE_SOURING = ["trip.ph", "ph_low", "souring"];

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
  const extra = extraSample();
  if (extra) return [h("p.verdict", "Draw an extra sample"), hint(extra)];
  if (!due) return h("p.verdict", "No samples are needed");
  return [
    h("p.verdict", ms(due) <= ms(now) ? "Draw a sample now" : `Next sample ${fromNow(due)}`),
    hint(`Due ${at(due)}`),
  ];
}

/** Why an alarm calls for a sample out of turn, unless one is at the lab or has been measured lately. */
function extraSample() {
  const { alarms, awaited: atLab, latest_results: latest, now } = plant.status;
  const raised = (names) =>
    alarms.find((alarm) => alarm.active && !alarm.resettable && names.includes(alarm.name));
  if (atLab.length) return null;
  if (raised(ACIDS_HIGH)) return "The feed cannot rise until a new VFA and alkalinity are in order.";
  const acidsKnown = latest.vfa && ms(now) - ms(latest.vfa.sampled_at) < DAY;
  if (raised(MAY_BE_SOURING) && !acidsKnown)
    return "VFA and alkalinity will show whether the reactor is souring.";
  return raised(["sample_wanted"]) && "The estimate needs a lab result.";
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
