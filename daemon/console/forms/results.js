// The life of a lab result: entered, perhaps queried, and then confirmed, corrected or retracted.

import { effect, order, report } from "../feed.js";
import { get } from "../kit/api.js";
import { ask, openDialog } from "../kit/dialog.js";
import { h } from "../kit/dom.js";
import { textField } from "../kit/fields.js";
import { ms } from "../kit/time.js";
import { facts, flag, hint } from "../kit/widgets.js";
import { amount, exact, measured, sentence } from "../kit/words.js";
import { at, change, may, plant } from "../plant.js";
import { analyteLabel, resultFields } from "./result-fields.js";

export const describe = (result) => `${analyteLabel(result.analyte)} ${measured(result)}`;

const pathOf = (result) => `/lab-results/${result.id}`;

/** For a sample that was drawn, or else for any. The unit that the lab used last is the one offered. */
export function enterResult(sample) {
  const unit = plant.status.last_result?.entered?.unit;
  const form = resultFields({ unit, sample_id: sample?.sample_id, sampled_at: sample?.drawn_at });

  async function record() {
    const result = await change("POST", "/lab-results", { body: form.read() });
    if (!result.created) {
      const known = `This result is already on record, as ${describe(result)} (${result.status}).`;
      throw new Error(`${known} If it is an equal replicate, give it its own number.`);
    }
    return result;
  }

  openDialog(sample?.sample_id ? `Result of ${sample.sample_id}` : "Enter a result", form.node, {
    Record: async () => conclude("Recorded", await record()),
    async "Record and add another"() {
      const result = await record();
      enterResult({ sample_id: result.sample_id, drawn_at: result.sampled_at });
      conclude("Recorded", result);
    },
  });
}

function conclude(verb, result) {
  if (result.status === "queried") query(result);
  else report(`${verb} ${describe(result)}${result.steers ? "" : ", too old to steer"}.`, result);
}

/** The daemon has found it surprising. */
export function query(result) {
  const { entered, expected, unit } = result;
  const content = [
    h("p.verdict", flag("medium", sentence(describe(result)))),
    facts(
      expected !== null && ["Expected", `about ${amount(expected, unit)}`],
      entered && ["Typed", asTyped(entered)],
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

const asTyped = ({ value, unit, dilution }) =>
  `${exact(value)} ${unit}${dilution === 1 ? "" : ` × ${dilution}`}`;

const confirm = (result) => order(`Confirmed ${describe(result)}.`, "POST", `${pathOf(result)}/confirm`);

function correct(result) {
  const form = resultFields({ ...result, ...result.entered });
  const reason = textField("Reason", { optional: true });
  openDialog("Correct the result", [form.node, reason.node], {
    async Save() {
      const { sampled_at: time, note = "", ...fields } = form.read();
      const moved = ms(time) !== ms(result.sampled_at);
      const body = { ...fields, note, sampled_at: moved ? time : undefined, reason: reason.read() };
      conclude("Corrected to", await change("PATCH", pathOf(result), { body }));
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
      result.entered && ["Typed", asTyped(result.entered)],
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
