// An operator's orders: the mode, the set-point and its schedule, the law, and a new batch of feed.

import { flow, flowUnit, inFlowUnit, lawTitle, order } from "../feed.js";
import { ask, openDialog } from "../kit/dialog.js";
import { h, show } from "../kit/dom.js";
import { asChoices, choiceField, measureField, nodesOf, readAll, timeField } from "../kit/fields.js";
import { hint } from "../kit/widgets.js";
import { amount, exact, number } from "../kit/words.js";
import { plant } from "../plant.js";

const goAutomatic = () => order("The mode is automatic.", "PUT", "/mode", { mode: "automatic" });

function takeover() {
  const { law, setpoint, follows_setpoint: followed, unit } = plant.status;
  const aim = followed ? `, and steers to ${amount(setpoint, unit)}` : "";
  return `In automatic, the ${lawTitle(law)} law takes over from the present feed${aim}.`;
}

export const setAutomatic = () =>
  ask("Go to automatic?", { intro: takeover(), verb: "Go to automatic", action: goAutomatic });

export const resume = () =>
  openDialog("Resume feeding", h("p", takeover()), {
    "Go to automatic": goAutomatic,
    "Feed by hand": setManual,
  });

export function setManual() {
  const { feed, max_feed_ml_min: most, ml_min_per_feed: size } = plant.process;
  const usual = flowUnit();
  const units = { [usual.unit]: usual.size, "mL/min": 1, [feed.unit]: size };
  const quantity = { unit: usual.unit, units, most };
  const { mode, feed_ml_min: now, manual_ml_min: last } = plant.status;
  const present = Number(inFlowUnit(mode === "stopped" ? last : now).toPrecision(4));
  ask("Feed by hand", {
    intro: `At most ${flow(most)}. The guards still hold, so a rise may take time.`,
    fields: { feed: measureField("Feed", quantity, { value: present }) },
    verb: "Set feed",
    action({ feed: { value, unit } }) {
      const wanted = value * quantity.units[unit];
      // The limit is shown rounded, and may be typed as it is shown.
      const body = {
        mode: "manual",
        feed_ml_min: flow(wanted) === flow(most) ? Math.min(wanted, most) : wanted,
      };
      return order(`The mode is manual, at ${exact(value)} ${unit}.`, "PUT", "/mode", body);
    },
  });
}

function verifiedRange() {
  const { setpoint_range: range, controlled } = plant.process;
  return (
    range && `The gains are verified from ${number(range[0])} to ${number(range[1])} ${controlled.unit}.`
  );
}

export function setSetpoint() {
  ask("Change the set-point", {
    intro: verifiedRange(),
    fields: { level: measureField("Set-point", plant.process.controlled, { value: plant.status.setpoint }) },
    verb: "Set",
    action: ({ level }) =>
      order(`The set-point is ${exact(level.value)} ${level.unit}.`, "PUT", "/setpoint", level),
  });
}

const comingSteps = () => plant.status.schedule.map((step) => ({ ...step, unit: plant.status.unit }));
const setSchedule = (steps) => order("The schedule is changed.", "PUT", "/schedule", { steps });

export function addStep() {
  ask("Schedule a set-point", {
    intro: verifiedRange(),
    fields: { level: measureField("Set-point", plant.process.controlled), at: timeField("From") },
    verb: "Schedule",
    action: ({ level, at }) => setSchedule([...comingSteps(), { ...level, at }]),
  });
}

export function removeStep(step, description) {
  ask("Remove this step?", {
    intro: description,
    verb: "Remove",
    action: () => setSchedule(comingSteps().filter(({ at }) => at !== step.at)),
  });
}

export function chooseLaw() {
  const laws = asChoices(plant.process.laws, lawTitle);
  const fields = {
    law: choiceField("Law", laws, plant.status.law),
    shadow: choiceField("Shadow", { "": "None", ...laws }, plant.status.shadow),
  };
  const about = h("output");
  fields.law.input.oninput = () => show(about, plant.process.law_descriptions[fields.law.read()].description);
  fields.law.input.oninput();
  const [law, shadow] = nodesOf(fields);
  const remark = hint(
    "The new law takes over without a bump. A shadow law's proposal is shown, but not used.",
  );
  openDialog("Change the law", [law, about, shadow, remark], {
    "Change law"() {
      const body = readAll(fields);
      return order(`The ${lawTitle(body.law)} law is chosen.`, "PUT", "/law", body);
    },
  });
}

export function announceBatch() {
  ask("New feed batch", {
    intro: "It starts now, unless you give a time. This replaces any batch that has not yet begun.",
    fields: {
      strength: measureField("Its COD", plant.process.analytes.influent_cod, { optional: true }),
      start: timeField("Starts at", { optional: true }),
    },
    verb: "Record batch",
    action: ({ strength, start }) =>
      order("The batch is recorded.", "POST", "/feed-batches", { ...strength, starts_at: start }),
  });
}
