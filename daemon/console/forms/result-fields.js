// The fields of a lab result, for entering one and for correcting it.

import { h, show } from "../kit/dom.js";
import {
  asChoices,
  choiceField,
  measureField,
  numberField,
  offer,
  readAll,
  textField,
  timeField,
} from "../kit/fields.js";
import { exact, parseNumber, sentence } from "../kit/words.js";
import { plant } from "../plant.js";

const RANGES = {
  within: "Within range",
  over: "Over range: the value is the vial's limit",
  under: "Under range: the value is the vial's limit",
};

export const analyteLabel = (name) => plant.process.analytes[name]?.label ?? name;
export const analyteChoices = () =>
  asChoices(Object.keys(plant.process.analytes), (name) => sentence(analyteLabel(name)));

/** `known` has whatever is known already, under the API's names. `read()` gives the same. */
export function resultFields(known) {
  const analyte = choiceField("Analyte", analyteChoices(), known.analyte);
  const quantity = () => plant.process.analytes[analyte.read()];
  const measure = measureField("Value", quantity(), known);
  const sampled = timeField("Sampled at", { value: known.sampled_at });
  const more = {
    dilution: numberField("Dilution factor", { value: known.dilution ?? 1 }),
    range: choiceField("Vial", RANGES, known.range),
    sample_id: textField("Sample id", { value: known.sample_id, optional: true }),
    replicate: numberField("Replicate number", { value: known.replicate ?? 1 }),
    note: textField("Note", { value: known.note, optional: true }),
  };
  const echo = h("output.hint");

  // A slip of the unit or of the decimal mark shows here, before it is sent.
  function restate() {
    const [value, factor] = [measure, more.dilution].map(({ input }) => parseNumber(input.value));
    const { label, unit, units } = quantity();
    if (value === null || factor === null) return show(echo, "A point or a comma is the decimal mark.");
    const typed = `${exact(value)} ${measure.units.value}${factor === 1 ? "" : ` × ${exact(factor)}`}`;
    const meant = `${exact(value * factor * units[measure.units.value])} ${unit}`;
    return show(echo, `${sentence(label)} of `, typed !== meant && `${typed} = `, h("strong", meant));
  }

  analyte.input.oninput = () =>
    offer(measure.units, asChoices(Object.keys(quantity().units)), measure.units.value);
  restate();
  const unusual = known.dilution > 1 || (known.range ?? "within") !== "within" || Boolean(known.note);
  const extras = Object.values(more).map(({ node }) => node);
  return {
    node: h(
      "div.stack",
      { oninput: restate },
      analyte.node,
      measure.node,
      echo,
      sampled.node,
      h(
        "details",
        { open: unusual },
        h("summary", "Dilution, range, replicate, note"),
        h("div.pairs", extras),
      ),
    ),
    read: () => ({
      analyte: analyte.read(),
      ...measure.read(),
      sampled_at: sampled.read(),
      ...readAll(more),
    }),
  };
}
