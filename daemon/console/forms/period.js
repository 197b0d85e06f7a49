// Choosing a stretch of time.

import { ask } from "../kit/dialog.js";
import { timeField } from "../kit/fields.js";
import { ms } from "../kit/time.js";
import { plant } from "../plant.js";

/** `onChosen` gets its start and its end. */
export function choosePeriod({ start, end }, onChosen) {
  ask("Choose a period", {
    fields: {
      from: timeField("From", { value: start }),
      to: timeField("To", { value: end ?? plant.status.now }),
    },
    verb: "Choose",
    action({ from, to }) {
      if (ms(to) <= ms(from)) throw new Error("The period must end after it begins.");
      onChosen(ms(from), ms(to));
    },
  });
}
