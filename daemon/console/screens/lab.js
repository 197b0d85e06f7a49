// Samples and their results.

import { analyteChoices, analyteLabel } from "../forms/result-fields.js";
import { openResult } from "../forms/results.js";
import { h, show } from "../kit/dom.js";
import { choiceField } from "../kit/fields.js";
import { button, card, flag, table } from "../kit/widgets.js";
import { sentence } from "../kit/words.js";
import { at } from "../plant.js";
import { resultText } from "../units.js";
import { pager } from "./pager.js";
import { labTasks } from "./tasks.js";

export function lab() {
  const tasks = h("div");
  const results = pager({
    path: "/lab-results",
    key: "results",
    filters: { analyte: choiceField("Show", { "": "All analytes", ...analyteChoices() }) },
    render: (rows) => table(["Sampled", "Analyte", "Result", "Sample", "Remarks", ""], rows.map(row)),
  });
  return {
    node: h("div.with-sidebar", tasks, card("Results", results.node)),
    update() {
      show(tasks, card("To do", labTasks({ all: true })));
      results.update();
    },
  };
}

function row(result) {
  const remarks = [
    result.status === "queried" && flag("medium", "Queried"),
    result.status === "retracted" && h("p", "Retracted"),
    !result.steers && h("p", "Too old to steer"),
    result.note && h("p.written", result.note),
  ];
  const value = h(result.status === "retracted" ? "s" : "strong", resultText(result));
  const open = button("Open", () => openResult(result.id), "quiet");
  return {
    key: result.id,
    cells: [
      h("time", at(result.sampled_at)),
      sentence(analyteLabel(result.analyte)),
      value,
      result.sample_id,
      remarks,
      open,
    ],
  };
}
