// Every series on one time axis, over any period.

import { canvas } from "../charts/canvas.js";
import { figure } from "../charts/figure.js";
import {
  analytePanels,
  controlledPanel,
  feedPanels,
  firstOf,
  loadPanels,
  ratioPanels,
  signalPanels,
  timesOf,
} from "../charts/panels.js";
import { MARKS, markText } from "../charts/traces.js";
import { h, show } from "../kit/dom.js";
import { HOUR, ms } from "../kit/time.js";
import { card, flag, hint, table } from "../kit/widgets.js";
import { at, fetcher } from "../plant.js";
import { exportLinks } from "./exporting.js";
import { periodPicker } from "./period.js";

const PANELS = [controlledPanel, feedPanels, loadPanels, ratioPanels, signalPanels, analytePanels];

export function trends() {
  const [above, below] = [h("div"), h("div.stack")];
  const period = periodPicker("Week", update);
  const chart = canvas(period.between);
  const refresh = fetcher({
    path: "/trends",
    everyMs: 5000,
    query: period.query,
    onAnswer,
    onFailure: chart.fail,
  });

  function onAnswer(answer) {
    const x = timesOf(answer);
    const panels = PANELS.flatMap((make) => make(answer, x));
    // A plant that is much younger than the period still fills the chart.
    const [start, end, first] = [ms(answer.start), ms(answer.end), firstOf(answer)];
    const young = first < end && end - first < (end - start) / 2;
    const from = young ? Math.max(start, first - HOUR) : start;
    const caption = first > end ? "Nothing was recorded from " : "";
    show(below, hint(`${caption}${at(from)} to ${at(end)}`), exportLinks(answer), markList(answer.marks));
    return chart.draw(figure(panels, answer, from, end));
  }

  function update() {
    show(above, period.controls());
    refresh();
  }

  return { node: card("Trends", above, chart.node, below), update };
}

function markList(marks) {
  function row(mark) {
    const [name, symbol] = MARKS[mark.kind];
    const priority = { trip: "high", alarm: "medium" }[mark.kind];
    const kind = priority ? flag(priority, name) : `${symbol} ${name}`;
    return { cells: [h("time", at(mark.at)), kind, h("p.written", markText(mark)), mark.actor] };
  }
  return marks.length > 0 && table(["When", "Mark", "What", "Who"], marks.map(row).reverse());
}
