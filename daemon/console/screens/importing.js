// Taking in a lab file: it is previewed, again with each answer to a question, until it is imported.

import { report } from "../feed.js";
import { adjustments, captionOf, inConsoleWords, OPTIONS, question } from "../forms/import-questions.js";
import { analyteLabel } from "../forms/result-fields.js";
import { get, request } from "../kit/api.js";
import { ask } from "../kit/dialog.js";
import { fill, h } from "../kit/dom.js";
import { asChoices, choiceField, textField } from "../kit/fields.js";
import { actions, button, card, flag, hint, table } from "../kit/widgets.js";
import { count } from "../kit/words.js";
import { at, change } from "../plant.js";
import { resultText } from "../units.js";

const REPEATABLE = ["unit", "column", "only", "skip_row", "sheet", "table"];
const UNSAVED = ["answers", "changed", "skip_row"];
const MOST_SHOWN = 200;
const MOST_LISTED = 10;
const MOST_BYTES = 10_000_000;
const PATIENCE_S = 120;

export function importCard() {
  const [pickers, outcome] = [h("div"), h("div.stack")];
  let file;
  let saved = []; // GET /import-answers
  let settings = []; // pairs of a query parameter and its value

  const picker = (text, label, given) => {
    const onchange = ({ target }) => choose(target, given);
    return h("label.button.plain", text, h("input", { type: "file", "aria-label": label, onchange }));
  };

  async function offerSaved() {
    const plain = picker("Choose a file", "Lab file", []);
    fill(pickers, actions(plain));
    saved = await get("/import-answers").then(
      ({ answers }) => answers,
      () => [],
    );
    const named = saved.map(({ name }) => picker(`Read as “${name}”`, `Read as ${name}`, [["answers", name]]));
    if (saved.length) fill(pickers, actions(plain, named, button("Forget answers", forget, "quiet")));
  }

  function forget() {
    ask("Forget saved answers", {
      intro: "The results that were imported with them stay.",
      fields: { name: choiceField("Saved as", asChoices(saved.map(({ name }) => name))) },
      verb: "Forget",
      action: ({ name }) => request("DELETE", `/import-answers/${encodeURIComponent(name)}`).then(offerSaved),
    });
  }

  async function choose(input, given) {
    const [chosen] = input.files;
    if (!chosen) return;
    const tooLarge = chosen.size > MOST_BYTES;
    // A copy, so that what is imported is what was previewed, even if the file is saved again meanwhile.
    file = tooLarge ? null : new File([await chosen.arrayBuffer()], chosen.name);
    input.value = "";
    if (file) await read(given, !given.length);
    else finish(h("p.complaint", { role: "alert" }, `${chosen.name} is larger than the limit of 10 MB.`));
  }

  function upload(more) {
    const query = { ...more };
    for (const [option, value] of settings) (query[option] ??= []).push(value);
    return { query, body: file, patienceS: PATIENCE_S };
  }

  /** A sheet that has the very headers of one saved set of answers is recognised, and read with them. */
  async function read(newSettings, recognise = false) {
    settings = newSettings;
    fill(outcome, hint(`Reading ${file.name}…`));
    const reply = await request("POST", "/imports", upload({ commit: false })).catch(
      (error) => error.problem ?? { detail: error.message },
    );
    if (settings !== newSettings) return;
    const alike = saved.filter(({ headers }) => JSON.stringify(headers) === JSON.stringify(reply.headers));
    if (recognise && alike.length === 1) return read([["answers", alike[0].name]]);
    const chip = (setting) => {
      const text = `${OPTIONS[setting[0]][0]}: ${captionOf(...setting, reply.headers)} ✕`;
      return button(text, () => read(settings.filter((other) => other !== setting)), "chip");
    };
    const answered = settings.some(([option]) => !UNSAVED.includes(option));
    const content = reply.results
      ? preview(reply, answer, commit, answered && remember)
      : question(reply, answer);
    fill(outcome, h("h3", file.name), actions(settings.map(chip)), content);
  }

  function answer(option, value) {
    const kept = settings.filter(([other]) => other !== option || REPEATABLE.includes(option));
    return read([...kept, [option, value]]);
  }

  function remember() {
    const [, name] = settings.find(([option]) => option === "answers") ?? [];
    const usual = file.name.replace(/\.[^.]*$/, "").replace(/[^\p{L}\p{N}]+/gu, " ");
    ask("Import, and save the answers", {
      intro: "The next sheet with these columns is then read without questions.",
      fields: { name: textField("Name", { value: name ?? usual.trim().slice(0, 40) }) },
      verb: "Import and save",
      action: ({ name }) => commit({ save_as: name }),
    });
  }

  async function commit(more = {}) {
    const done = await change("POST", "/imports", upload({ commit: true, ...more }));
    const corrected = done.corrected ? `, and corrected ${done.corrected}` : "";
    const text = `Imported ${count(done.added, "result")} from ${file.name}${corrected}.`;
    finish(
      h("p", text),
      more.save_as && h("p", done.saved_as ? `The answers are saved as “${done.saved_as}”.` : done.notes.at(-1)),
      done.queried > 0 && h("a", { href: "#lab" }, flag("medium", `Review ${done.queried} queried`)),
    );
    report(text, done);
    if (done.saved_as) await offerSaved();
  }

  function finish(...content) {
    settings = [];
    fill(outcome, content);
  }

  offerSaved();
  return card(
    "Import lab results",
    hint(
      "CSV, TSV, xlsx, or a Hach DR3900 or DR6000 log. Nothing is recorded until you have seen the preview.",
    ),
    pickers,
    outcome,
  );
}

function preview(seen, answer, commit, remember) {
  // What would change comes first, since a growing sheet is mostly what is already recorded.
  const rank = ({ replaces, status }) => (replaces ? 0 : status === "duplicate" ? 2 : 1);
  const results = [...seen.results, ...seen.other_results].sort((one, other) => rank(one) - rank(other));
  const changes = [
    seen.added > 0 && count(seen.added, "result"),
    seen.corrected > 0 && count(seen.corrected, "correction"),
  ].filter(Boolean);
  const tally = [
    `${count(seen.added ?? 0, "new result")}`,
    seen.corrected > 0 && count(seen.corrected, "correction"),
    seen.queried > 0 && `${seen.queried} of them surprising`,
    seen.duplicates > 0 && `${seen.duplicates} already recorded`,
    seen.skipped.length > 0 && `${count(new Set(seen.skipped.map(place)).size, "row")} with something left out`,
  ];
  const columns = Object.entries(seen.columns).map(
    ([header, role]) => `“${header}” as ${analyteLabel(role)}`,
  );
  const remarks = [
    `Read ${columns.join(", ")}. Times with no zone are taken as ${seen.timezone}.`,
    ...seen.notes.filter((note) => !note.startsWith("Left out")),
    ...leftOut(seen.skipped),
  ];
  return [
    h("p.verdict", tally.filter(Boolean).join(", ")),
    h(
      "ul.remarks",
      remarks.map((text) => h("li", inConsoleWords(text))),
    ),
    actions(
      changes.length > 0 && button(`Import ${changes.join(" and ")}`, () => commit(), "primary"),
      remember && button("Import, and save the answers", remember),
      seen.corrected > 0 && button("Keep the old results too", () => answer("changed", "add"), "quiet"),
      seen.corrected > 0 && button("Correct nothing", () => answer("changed", "skip"), "quiet"),
      adjustments(seen.headers, answer),
    ),
    table(
      ["Row", "Sampled", "Analyte", "Result", "Sample", "Note", ""],
      results.slice(0, MOST_SHOWN).map(resultRow),
    ),
    results.length > MOST_SHOWN && hint(`And ${results.length - MOST_SHOWN} more.`),
  ];
}

/** A line for each reason, those for cells at fault first. */
function leftOut(skipped) {
  const rows = new Map();
  for (const each of [...skipped].sort((one, other) => other.faulty - one.faulty)) {
    if (!rows.has(each.reason)) rows.set(each.reason, []);
    rows.get(each.reason).push(place(each));
  }
  return [...rows].slice(0, MOST_SHOWN).map(([reason, places]) => {
    const more = places.length > MOST_LISTED ? ` and ${places.length - MOST_LISTED} more` : "";
    return `Left out in row ${places.slice(0, MOST_LISTED).join(", ")}${more}: ${reason}.`;
  });
}

const place = ({ row, sheet }) => (sheet ? `${row} of ${sheet}` : row);

function resultRow(result) {
  const old = result.replaces;
  const moved = old && Date.parse(old.sampled_at) !== Date.parse(result.sampled_at);
  const was = old && `${resultText({ ...result, ...old })}${moved ? ` of ${at(old.sampled_at)}` : ""}`;
  const fates = {
    new: "New",
    duplicate: "Already recorded",
    queried: flag("medium", "Will be queried"),
    correction: flag("medium", `Corrects ${was}`),
    skipped: `Left out: ${was} stands`,
  };
  const [time, value] = [h("time", at(result.sampled_at)), h("strong", resultText(result))];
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
