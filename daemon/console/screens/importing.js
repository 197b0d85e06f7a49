// Taking in a lab file: it is previewed, again with each answer to a question, until it is imported.

import { report } from "../feed.js";
import { adjustments, captionOf, inConsoleWords, OPTIONS, question } from "../forms/import-questions.js";
import { analyteLabel } from "../forms/result-fields.js";
import { request } from "../kit/api.js";
import { fill, h } from "../kit/dom.js";
import { actions, button, card, flag, hint, table } from "../kit/widgets.js";
import { count, measured } from "../kit/words.js";
import { at, change } from "../plant.js";

const REPEATABLE = ["unit", "column", "only", "skip_row", "sheet"];
const MOST_SHOWN = 200;
const MOST_BYTES = 10 * 1024 * 1024;
const PATIENCE_S = 120;

export function importCard() {
  const outcome = h("div.stack");
  const picker = h("input", { type: "file", "aria-label": "Lab file", onchange: choose });
  let file;
  let settings = []; // pairs of a query parameter and its value

  async function choose() {
    const [chosen] = picker.files;
    if (!chosen) return;
    if (chosen.size > MOST_BYTES) {
      finish(h("p.complaint", { role: "alert" }, `${chosen.name} is larger than the limit of 10 MiB.`));
      return;
    }
    // A copy, so that what is imported is what was previewed, even if the file is saved again meanwhile.
    file = new File([await chosen.arrayBuffer()], chosen.name);
    picker.value = "";
    await read([]);
  }

  function upload(commit) {
    const query = { commit };
    for (const [option, value] of settings) (query[option] ??= []).push(value);
    return { query, body: file, patienceS: PATIENCE_S };
  }

  async function read(newSettings) {
    settings = newSettings;
    fill(outcome, hint(`Reading ${file.name}…`));
    const content = await request("POST", "/imports", upload(false)).then(
      (seen) => preview(seen, answer, commit),
      (error) => question(error.problem ?? { detail: error.message }, answer),
    );
    if (settings !== newSettings) return;
    const chip = (setting) => {
      const text = `${OPTIONS[setting[0]][0]}: ${captionOf(...setting)} ✕`;
      return button(text, () => read(settings.filter((other) => other !== setting)), "chip");
    };
    fill(outcome, h("h3", file.name), actions(settings.map(chip)), content);
  }

  function answer(option, value) {
    const kept = settings.filter(([other]) => other !== option || REPEATABLE.includes(option));
    return read([...kept, [option, value]]);
  }

  async function commit() {
    const done = await change("POST", "/imports", upload(true));
    const text = `Imported ${count(done.added, "result")} from ${file.name}.`;
    finish(
      h("p", text),
      done.queried > 0 && h("a", { href: "#lab" }, flag("medium", `Review ${done.queried} queried`)),
    );
    report(text, done);
  }

  function finish(...content) {
    [picker.value, settings] = ["", []];
    fill(outcome, content);
  }

  return card(
    "Import lab results",
    hint(
      "CSV, TSV, xlsx, or a Hach DR3900 or DR6000 log. Nothing is recorded until you have seen the preview.",
    ),
    actions(h("label.button.plain", "Choose a file", picker)),
    outcome,
  );
}

function preview(seen, answer, commit) {
  const results = [...seen.results, ...seen.other_results];
  const tally = [
    `${count(seen.added ?? 0, "new result")}`,
    seen.queried > 0 && `${seen.queried} of them surprising`,
    seen.duplicates > 0 && `${seen.duplicates} already recorded`,
    seen.skipped.length > 0 && `${count(seen.skipped.length, "row")} left out`,
  ];
  const columns = Object.entries(seen.columns).map(
    ([header, role]) => `“${header}” as ${analyteLabel(role)}`,
  );
  const remarks = [
    `Read ${columns.join(", ")}. Times with no zone are taken as ${seen.timezone}.`,
    ...seen.notes,
    ...seen.skipped.slice(0, MOST_SHOWN).map((row) => `Row ${place(row)} is left out: ${row.reason}`),
  ];
  return [
    h("p.verdict", tally.filter(Boolean).join(", ")),
    h(
      "ul.remarks",
      remarks.map((text) => h("li", inConsoleWords(text))),
    ),
    actions(
      seen.added > 0 && button(`Import ${count(seen.added, "result")}`, commit, "primary"),
      adjustments(seen.headers, answer),
    ),
    table(
      ["Row", "Sampled", "Analyte", "Result", "Sample", "Note", ""],
      results.slice(0, MOST_SHOWN).map(resultRow),
    ),
    results.length > MOST_SHOWN && hint(`And ${results.length - MOST_SHOWN} more.`),
  ];
}

const place = ({ row, sheet }) => (sheet ? `${row} of ${sheet}` : row);

function resultRow(result) {
  const fates = { new: "New", duplicate: "Already recorded", queried: flag("medium", "Will be queried") };
  const [time, value] = [h("time", at(result.sampled_at)), h("strong", measured(result))];
  return {
    look: result.status === "duplicate" && "hint",
    cells: [
      place(result),
      time,
      analyteLabel(result.analyte),
      value,
      result.sample_id,
      result.note,
      fates[result.status],
    ],
  };
}
