// The life of a lab result: entered, perhaps queried, and then confirmed, corrected or retracted.

import { effect, order, report } from "../feed.js";
import { get } from "../kit/api.js";
import { ask, openDialog } from "../kit/dialog.js";
import { fill, h } from "../kit/dom.js";
import { choiceField, nodesOf, numberField, readAll, textField, timeField } from "../kit/fields.js";
import { ms } from "../kit/time.js";
import { facts, flag, hint } from "../kit/widgets.js";
import { amount, exact, sentence } from "../kit/words.js";
import { at, change, may, plant } from "../plant.js";
import { inAnalyteUnit, resultText, typedOf } from "../units.js";
import { analysisFields, analyteChoices, analyteLabel } from "./result-fields.js";

const DIGITS_KEPT = 12; // fewer than a change of unit leaves right
const SAME_AMOUNT = ["analyte", "value", "unit", "dilution"];

export const describe = (result) => `${analyteLabel(result.analyte)} ${resultText(result)}`;

const pathOf = (result) => `/lab-results/${result.id}`;

/** The daemon has found it surprising. */
export function query(result) {
  const { expected, unit } = inAnalyteUnit(result);
  const content = [
    h("p.verdict", flag("medium", sentence(describe(result)))),
    facts(
      expected !== null && ["Expected", `about ${amount(expected, unit)}`],
      typedFact(result),
      ["Sampled", at(result.sampled_at)],
    ),
    h("p", "Check the unit, the decimal mark and the dilution. Until you answer, it cannot raise the feed."),
    hint(effect(result)),
  ];
  const answers = {
    "Correct it": () => correct(result),
    "It is right": () => confirm(result),
    "Retract it": () => retract(result),
  };
  openDialog("Is this result right?", content, answers, "Later");
}

function typedFact(result) {
  const { value, unit, dilution } = typedOf(result) ?? {};
  return unit && ["Typed", `${exact(value)} ${unit}${dilution === 1 ? "" : ` × ${dilution}`}`];
}

function asShown(result) {
  const { value, unit } = inAnalyteUnit(result);
  return { value: Number(value.toPrecision(DIGITS_KEPT)), unit, dilution: 1 };
}

const confirm = (result) => order(`Confirmed ${describe(result)}.`, "POST", `${pathOf(result)}/confirm`);

function correct(result) {
  if (!plant.process.analytes[result.analyte])
    throw new Error("The config no longer names this analyte, so its results can only be retracted.");
  const known = { ...result, ...(typedOf(result) ?? asShown(result)) };
  let analysis = analysisFields(known);
  const place = h("div", analysis.node);
  const analyte = choiceField("Analyte", analyteChoices(), result.analyte);
  analyte.input.oninput = () => {
    analysis = analysisFields({ ...known, analyte: analyte.read() });
    fill(place, analysis.node);
  };
  const fields = {
    sampled_at: timeField("Sampled at", { value: result.sampled_at }),
    reason: textField("Reason", { optional: true }),
  };
  const more = {
    sample_id: textField("Sample id", { value: result.sample_id, optional: true }),
    replicate: numberField("Replicate number", { value: result.replicate }),
    note: textField("Note", { value: result.note, optional: true }),
  };
  const extras = h("details", h("summary", "Sample id, replicate, note"), h("div.pairs", nodesOf(more)));
  openDialog("Correct the result", [analyte.node, place, nodesOf(fields), extras], {
    async Save() {
      const { sampled_at: time, note = "", ...rest } = readAll({ ...fields, ...more });
      const moved = ms(time) !== ms(result.sampled_at);
      const read = analysis.read();
      // The same amount in another unit would count as a new value, and be judged anew.
      const untouched = SAME_AMOUNT.every((key) => read[key] === known[key]) && result.entered;
      const body = { ...read, ...untouched, ...rest, note, sampled_at: moved ? time : undefined };
      const saved = await change("PATCH", pathOf(result), { body });
      if (saved.status === "queried") query(saved);
      else report(`Corrected to ${describe(saved)}${saved.steers ? "" : ", too old to steer"}.`, saved);
    },
  });
}

function retract(result) {
  ask(`Retract ${describe(result)}?`, {
    intro: "It stays on record, and control goes on as if it had never been entered.",
    fields: { reason: textField("Reason", { optional: true }) },
    verb: "Retract",
    action: (body) => order(`Retracted ${describe(result)}.`, "POST", `${pathOf(result)}/retract`, body),
  });
}

/** Its history, and what can be done with it. */
export async function openResult(id) {
  const result = await get(`/lab-results/${id}`);
  const version = (each) =>
    h(
      "li.item",
      h(
        "div",
        h("p", `${sentence(describe(each))}, ${each.status}`),
        each.reason && h("p.written", each.reason),
      ),
      hint(`${each.recorded_by}, ${at(each.recorded_at)}`),
    );
  const content = [
    facts(
      ["Sampled", at(result.sampled_at)],
      result.sample_id && ["Sample id", result.sample_id],
      typedFact(result),
    ),
    result.note && h("p.written", result.note),
    h("ul", [result, ...result.earlier].map(version)),
  ];
  const amend = { Correct: () => correct(result), Retract: () => retract(result) };
  const answers = {
    accepted: amend,
    queried: { ...amend, Confirm: () => confirm(result) },
    retracted: { "Bring back": () => confirm(result) },
  };
  openDialog(sentence(describe(result)), content, may("technician") ? answers[result.status] : {}, "Close");
}
