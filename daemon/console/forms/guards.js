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

export const guardLabel = (guard) => sentence(plant.process.signals[guard]?.label ?? spelled(guard));

export function shelve(alarm) {
  ask("Shelve the alarm", {
    intro: `“${sentence(alarm.message)}” is silenced for a time. Its guard stays at work.`,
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
      guard: choiceField("Guard", asChoices(plant.process.guards, guardLabel)),
      ...forHowLongAndWhy(0.5),
    },
    verb: "Bypass",
    action: ({ guard, ...body }) =>
      order(`${guardLabel(guard)} is bypassed.`, "PUT", bypassPath(guard), body),
  });
}

export const endBypass = (guard) =>
  order(`${guardLabel(guard)} is guarded again.`, "DELETE", bypassPath(guard));
