// A programme's dialogs: writing a phase, and the orders that move a programme on.

import { order, lawTitle } from "../feed.js";
import { ask } from "../kit/dialog.js";
import { asChoices, choiceField, measureField, numberField, textField } from "../kit/fields.js";
import { plant } from "../plant.js";
import { levelUnit } from "../units.js";

const LOAD_UNITS = ["g COD/L/d", "g VS/L/d", "d", "h"];
const IN_DAYS = { d: 1, h: 1 / 24, min: 1 / 1440, s: 1 / 86400 };
const UNTIL = {
  steady: "It is steady",
  reached: "It has had a day at its load",
  operator: "An operator ends it",
  "": "Nothing more",
};

/** The daemon writes a duration as one number and its unit. */
function inDays(duration) {
  const [, size, unit] = /^([\d.]+)(\w+)$/.exec(duration ?? "") ?? [];
  return Number((size * IN_DAYS[unit]).toPrecision(6)) || undefined;
}

const asDuration = (days) => (days ? `${days}d` : undefined);

function targetField(target) {
  const { laws } = plant.process;
  const [, value, unit] = /^(\S+) (.+)$/.exec(target ?? "") ?? [];
  const units = [...(laws.includes("load") ? LOAD_UNITS : []), levelUnit(), unit].filter(Boolean);
  const quantity = { unit: units[0], units: asChoices(units) };
  return measureField("Target", quantity, { value: value && Number(value), unit, optional: true });
}

/** `save` gets the phase as the API takes it, and may refuse it by throwing. */
export function writePhase(phase, save) {
  ask(phase.name ? `Edit ${phase.name}` : "Add a phase", {
    intro: "The target is a load, a retention time or a set-point. The phase ends once all that you give is met.",
    fields: {
      name: textField("Name", { value: phase.name }),
      law: choiceField("Law", { "": "As suits the target", ...asChoices(plant.process.laws, lawTitle) }, phase.law),
      target: targetField(phase.target),
      ramp: numberField("Ramp", { value: inDays(phase.ramp), optional: true, unit: "days" }),
      duration: numberField("At least", { value: inDays(phase.duration), optional: true, unit: "days" }),
      retentions: numberField("And at least", {
        value: phase.retentions,
        optional: true,
        unit: "retention times",
      }),
      until: choiceField("And until", UNTIL, phase.name ? (phase.until ?? "") : "steady"),
    },
    verb: "Put in the draft",
    action: ({ target, ramp, duration, ...rest }) =>
      save({
        ...rest,
        target: target.value === undefined ? undefined : `${target.value} ${target.unit}`,
        // A ramp that was left alone must stay the same to the digit, or the phase would begin again.
        ramp: ramp === inDays(phase.ramp) ? phase.ramp : asDuration(ramp),
        duration: asDuration(duration),
      }),
  });
}

export function applyDraft(phases, intro, done) {
  ask(phases.length ? "Run this programme?" : "End the programme?", {
    intro,
    verb: phases.length ? "Run it" : "End it",
    async action() {
      await order(`The programme is ${phases.length ? "set" : "ended"}.`, "PUT", "/programme", { phases });
      done();
    },
  });
}

export const pause = () => order("The programme is paused. Feeding goes on.", "POST", "/programme/pause");

export function resume({ standing, present }) {
  const go = () => order("The programme is running.", "POST", "/programme/resume");
  if (standing !== "stepped back") return go();
  const intro = "The reactor could not bear it the last time. It begins again, with its ramp.";
  ask(`Try ${present.name} again?`, { intro, verb: "Try again", action: go });
}

export function skip(name, next) {
  ask(`End ${name} now?`, {
    intro: next
      ? `${next.phase.name} begins at once: ${next.description}.`
      : "It is the last phase. Its law and target stay in force.",
    verb: "End phase",
    action: () => order(`${name} has ended.`, "POST", "/programme/skip", { phase: name }),
  });
}
