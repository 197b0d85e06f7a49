// Every series on one time axis, over any period.

import { canvas } from "../charts/canvas.js";
import { figure } from "../charts/figure.js";
import { analytePanels, controlledPanel, feedPanels, signalPanels, timesOf } from "../charts/panels.js";
import { MARKS, markText } from "../charts/traces.js";
import { choosePeriod } from "../forms/period.js";
import { h, show } from "../kit/dom.js";
import { DAY, HOUR, MINUTE, iso, momentsOf, ms } from "../kit/time.js";
import { actions, button, card, flag, hint, table, toggle } from "../kit/widgets.js";
import { at, fetcher, plant } from "../plant.js";
import { exportLinks } from "./exporting.js";

const SPANS = { Hour: HOUR, Day: DAY, Week: 7 * DAY, Month: 30 * DAY, Year: 365 * DAY, All: null };
const SHORTEST_SPAN = 5 * MINUTE;

export function trends() {
  const [toolbar, below] = [h("div.toolbar.periods"), h("div.stack")];
  const chart = canvas((from, to) => showBetween(onClock(from), onClock(to)));
  let period = { span: SPANS.Week, end: null }; // no span is all there is; no end is now, and moves on

  function choose(span, end) {
    period = { span, end: end && end < ms(plant.status.now) ? end : null };
    update();
  }

  const showBetween = (start, end) => choose(Math.max(end - start, SHORTEST_SPAN), end);
  const shift = (spans) => choose(period.span, (period.end ?? ms(plant.status.now)) + spans * period.span);

  function query(now) {
    const { span, end } = period;
    return { start: span && iso((end ?? now) - span), end: end && iso(end) };
  }

  const preset = ([label, span]) => toggle(label, period.span === span, () => choose(span, null));

  function draw(answer) {
    const x = timesOf(answer);
    const panels = [
      controlledPanel(answer, x),
      ...feedPanels(answer, x),
      ...signalPanels(answer, x),
      ...analytePanels(answer),
    ];
    show(below, hint(`${at(answer.start)} to ${at(answer.end)}`), exportLinks(answer), markList(answer.marks));
    return chart.draw(figure(panels, answer.marks, answer.start, answer.end));
  }

  const refresh = fetcher({ path: "/trends", everyMs: 5000, query, onAnswer: draw, onFailure: chart.fail });

  function update() {
    show(
      toolbar,
      actions(Object.entries(SPANS).map(preset)),
      actions(
        period.span && button("Earlier", () => shift(-0.5), "quiet"),
        period.end && button("Later", () => shift(0.5), "quiet"),
        button("From… to…", () => choosePeriod(query(ms(plant.status.now)), showBetween), "quiet"),
      ),
    );
    refresh();
  }

  return { node: card("Trends", toolbar, chart.node, below), update };
}

/** Plotly writes a wall time with a space, and with only as many figures as it needs. */
function onClock(text) {
  const wallTime = text.replace(" ", "T").slice(0, 19) + "0000-01-01T00:00:00".slice(text.length);
  return momentsOf(wallTime)[0] ?? momentsOf(iso(ms(`${wallTime}Z`) + HOUR).slice(0, 19))[0];
}

function markList(marks) {
  function row(mark) {
    const [name, symbol] = MARKS[mark.kind];
    const kind = mark.kind === "trip" ? flag("high", name) : `${symbol} ${name}`;
    return { cells: [h("time", at(mark.at)), kind, h("p.written", markText(mark)), mark.actor] };
  }
  return marks.length > 0 && table(["When", "Mark", "What", "Who"], marks.map(row).reverse());
}
