// Links to a period's records: tables to download, and the report.

import { address } from "../kit/api.js";
import { h, show } from "../kit/dom.js";
import { actions, card, hint, item } from "../kit/widgets.js";
import { at } from "../plant.js";
import { periodPicker } from "./period.js";

const TABLES = {
  trends: ["Trends", "The mean of every series, each 10 minutes"],
  results: ["Lab results", "In a form that can be imported again"],
  phases: ["Phases", "Each steady state, with its COD balance"],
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
  const period = periodPicker("Month", update);

  function tableItem([table, [name, meaning]]) {
    const links = ["csv", "xlsx"].map((format) => download(format, { format, table, ...period.query() }));
    return item(table, [h("p", name), hint(meaning)], links);
  }

  function update() {
    const { start, end } = period.query();
    const content = [
      period.controls(),
      hint(`${start ? at(start) : "From the beginning"} to ${end ? at(end) : "now"}`),
      exportLinks({ start, end }),
      h("ul", Object.entries(TABLES).map(tableItem)),
    ];
    show(node, card("Export and report", content));
  }

  return { node, update };
}
