// Setting an alarm or a guard aside. Either takes a reason, and ends by itself.

import { order } from "../feed.js";
import { ask } from "../kit/dialog.js";
import { asChoices, choiceField, numberField, textField } from "../kit/fields.js";
import { sentence, spelled } from "../kit/words.js";
import { change, plant } from "../plant.js";

const forHowLongAndWhy = (hours) => ({
  hours: numberField("Hours", { value: hours }),
  reason: textField("Reason"),
});

const bypassPath = (guard) => `/bypasses/${encodeURIComponent(guard)}`;

export const guardLabel = (guard) => sentence(plant.process.guard_labels[guard] ?? spelled(guard));

export function shelve(alarm) {
  ask("Shelve the alarm", {
    intro: `“${alarm.title}” is silenced for a time. Its guard stays at work.`,
    fields: forHowLongAndWhy(8),
    verb: "Shelve",
    action: (body) => change("POST", `/alarms/${encodeURIComponent(alarm.name)}/shelve`, { body }),
  });
}

export function bypass() {
  ask("Bypass a guard", {
    intro:
      "The guard does not protect the reactor meanwhile. A signal is ignored altogether, as for a calibration.",
    fields: {
      guard: choiceField("Guard", asChoices(Object.keys(plant.process.guard_labels), guardLabel)),
      ...forHowLongAndWhy(0.5),
    },
    verb: "Bypass",
    action: ({ guard, ...body }) =>
      order(`${guardLabel(guard)} is bypassed.`, "PUT", bypassPath(guard), body),
  });
}

export function recalibrated(signal) {
  const signals = asChoices(Object.keys(plant.process.signals), guardLabel);
  ask("A sensor was recalibrated", {
    intro:
      "The guards forget any fall that they saw in it. Say this only if the sensor really has a new zero.",
    fields: { name: choiceField("Sensor", signals, signal) },
    verb: "Record",
    action: ({ name }) =>
      order("The calibration is recorded.", "POST", `/signals/${encodeURIComponent(name)}/recalibrated`),
  });
}

export const endBypass = (guard) =>
  order(`${guardLabel(guard)} is guarded again.`, "DELETE", bypassPath(guard));
