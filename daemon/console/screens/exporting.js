// Links to a period's records: tables to download, and the report.

import { choosePeriod } from "../forms/period.js";
import { address } from "../kit/api.js";
import { h, show } from "../kit/dom.js";
import { DAY, iso, ms } from "../kit/time.js";
import { actions, button, card, hint, item, toggle } from "../kit/widgets.js";
import { at, plant } from "../plant.js";

const SPANS = { Day: DAY, Week: 7 * DAY, Month: 30 * DAY, Year: 365 * DAY, All: null };
const TABLES = {
  trends: ["Trends", "The mean of every series, each 10 minutes"],
  results: ["Lab results", "In a form that can be imported again"],
  audit: ["Audit trail", "Changes, alarms and notes"],
  readings: ["Readings", "Every raw reading, with its quality"],
};

const download = (label, query) => h("a.button", { href: address("/export", query), download: "" }, label);

/** A period is `{ start, end }`; either may be left open. */
export const exportLinks = ({ start, end }) =>
  actions(
    h("a.button", { href: address("/report", { start, end }), target: "_blank" }, "Open the report"),
    download("Workbook (xlsx)", { format: "xlsx", start, end }),
  );

export function exportCard() {
  const node = h("div");
  let [span, fixed] = [SPANS.Month, null];

  function choose(newSpan, newFixed) {
    [span, fixed] = [newSpan, newFixed];
    update();
  }

  function update() {
    const period = fixed ?? { start: span && iso(ms(plant.status.now) - span) };
    const preset = ([label, length]) => toggle(label, !fixed && span === length, () => choose(length));
    const other = () => choosePeriod(period, (start, end) => choose(null, { start: iso(start), end: iso(end) }));
    function tableItem([table, [name, meaning]]) {
      const links = ["csv", "xlsx"].map((format) => download(format, { format, table, ...period }));
      return item(table, [h("p", name), hint(meaning)], links);
    }
    const content = [
      actions(Object.entries(SPANS).map(preset), button("From… to…", other, "quiet")),
      hint(`${period.start ? at(period.start) : "From the beginning"} to ${period.end ? at(period.end) : "now"}`),
      exportLinks(period),
      h("ul", Object.entries(TABLES).map(tableItem)),
    ];
    show(node, card("Export and report", content));
  }

  return { node, update };
}
