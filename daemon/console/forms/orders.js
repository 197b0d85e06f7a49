// An operator's orders: the mode, the set-point and its schedule, the law, and a new batch of feed.

import { flow, flowUnit, inFlowUnit, lawTitle, order } from "../feed.js";
import { ask, openDialog } from "../kit/dialog.js";
import { h, show } from "../kit/dom.js";
import { asChoices, choiceField, measureField, nodesOf, readAll, timeField } from "../kit/fields.js";
import { hint } from "../kit/widgets.js";
import { exact, number } from "../kit/words.js";
import { isTripped, plant } from "../plant.js";
import { analyteUnit, inLevelUnit, level, levelUnit } from "../units.js";

const goAutomatic = () => order("The mode is automatic.", "PUT", "/mode", { mode: "automatic" });

const tripRemark = () => (isTripped() ? " The feed stays off until the trip is reset." : "");

function takeover() {
  const { law, setpoint, follows_setpoint: followed } = plant.status;
  const aim = followed ? `, and steers to ${level(setpoint)}` : "";
  return `In automatic, the ${lawTitle(law)} law takes over from the present feed${aim}.${tripRemark()}`;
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
    intro: `At most ${flow(most)}. The guards still hold, so a rise may take time.${tripRemark()}`,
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

function allowedRange() {
  const { setpoint_range: range } = plant.process;
  return range && `The config allows ${number(inLevelUnit(range[0]))} to ${level(range[1])}.`;
}

const setpointField = (value) =>
  measureField("Set-point", plant.process.controlled, { value, unit: levelUnit() });

export function setSetpoint() {
  ask("Change the set-point", {
    intro: allowedRange(),
    fields: { setpoint: setpointField(Number(inLevelUnit(plant.status.setpoint).toPrecision(7))) },
    verb: "Set",
    action: ({ setpoint }) =>
      order(`The set-point is ${exact(setpoint.value)} ${setpoint.unit}.`, "PUT", "/setpoint", setpoint),
  });
}

const comingSteps = () => plant.status.schedule.map((step) => ({ ...step, unit: plant.status.unit }));
const setSchedule = (steps) => order("The schedule is changed.", "PUT", "/schedule", { steps });

export function addStep() {
  ask("Schedule a set-point", {
    intro: allowedRange(),
    fields: { setpoint: setpointField(), at: timeField("From") },
    verb: "Schedule",
    action: ({ setpoint, at }) => setSchedule([...comingSteps(), { ...setpoint, at }]),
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
    "The new law takes over from the present feed. A shadow law's proposal is shown, but not used.",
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
      strength: measureField("Its COD", plant.process.analytes.influent_cod, {
        unit: analyteUnit("influent_cod"),
        optional: true,
      }),
      start: timeField("Starts at", { optional: true }),
    },
    verb: "Record batch",
    action: ({ strength, start }) =>
      order("The batch is recorded.", "POST", "/feed-batches", { ...strength, starts_at: start }),
  });
}
