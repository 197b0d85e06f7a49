// What a technician writes in the log: notes, new tubing, a refilled tank.

import { ask } from "../kit/dialog.js";
import { numberField, textField } from "../kit/fields.js";
import { tell } from "../kit/notice.js";
import { change } from "../plant.js";

async function write(path, body) {
  await change("POST", path, { body });
  tell("It is in the log.");
}

export function addNote() {
  ask("Add a note", {
    intro: "Notes show in the log, the trends and the report.",
    fields: { text: textField("Note", { lines: 4 }) },
    verb: "Add note",
    action: (body) => write("/notes", body),
  });
}

export function replaceTubing() {
  ask("New tubing", {
    intro: "The count of litres starts again from zero. Calibrate the pump with the new tubing.",
    verb: "Record",
    action: () => write("/chores", { chore: "tubing" }),
  });
}

export function refillTank() {
  ask("Feed tank refilled", {
    intro: "Give the volume only if the tank is not full.",
    fields: { volume_l: numberField("Now in the tank", { unit: "L", optional: true }) },
    verb: "Record",
    action: (fields) => write("/chores", { chore: "tank", ...fields }),
  });
}
