// Choosing a stretch of time, for the trends and for exports.

import { ask } from "../kit/dialog.js";
import { h } from "../kit/dom.js";
import { timeField } from "../kit/fields.js";
import { DAY, HOUR, MINUTE, iso, ms } from "../kit/time.js";
import { actions, button } from "../kit/widgets.js";
import { plant } from "../plant.js";

const SPANS = { Hour: HOUR, Day: DAY, Week: 7 * DAY, Month: 30 * DAY, Year: 365 * DAY, All: null };
const SHORTEST_SPAN = 5 * MINUTE;

const now = () => ms(plant.status.now);

export function periodPicker(preset, onChange) {
  let span = SPANS[preset]; // null is all that there is
  let end = null; // null is now, and moves on

  function choose(newSpan, newEnd) {
    [span, end] = [newSpan, newEnd < now() ? newEnd : null];
    onChange();
  }

  const between = (from, to) => choose(Math.max(Math.min(to, now()) - from, SHORTEST_SPAN), to);
  const shift = (spans) => choose(span, (end ?? now()) + spans * span);

  /** As the API takes it, at that moment. */
  const query = (moment = now()) => ({ start: span && iso((end ?? moment) - span), end: end && iso(end) });

  function askForTimes() {
    ask("Choose a period", {
      fields: {
        from: timeField("From", { value: query().start }),
        to: timeField("To", { value: end ?? now() }),
      },
      verb: "Choose",
      action({ from, to }) {
        if (ms(from) >= Math.min(ms(to), now()))
          throw new Error("It must begin in the past, and before it ends.");
        between(ms(from), ms(to));
      },
    });
  }

  const segment = ([label, length]) =>
    h("button", { "aria-pressed": String(length === span), onclick: () => choose(length, null) }, label);

  const controls = () =>
    h(
      "div.toolbar",
      h("div.segments", Object.entries(SPANS).map(segment)),
      actions(
        button("From… to…", askForTimes, "quiet"),
        span && button("Earlier", () => shift(-0.5), "quiet"),
        end && button("Later", () => shift(0.5), "quiet"),
      ),
    );

  return { controls, query, between };
}
