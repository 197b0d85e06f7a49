// The fields of one analyte's result, for entering it and for correcting it.

import { h, show } from "../kit/dom.js";
import { asChoices, measureField, numberField, offer } from "../kit/fields.js";
import { exact, parseNumber, sentence, thousandsReading } from "../kit/words.js";
import { plant } from "../plant.js";

const SIGNS = { within: "=", over: ">", under: "<" };
const BEYOND = {
  within: "",
  over: "over the vial's range: more than ",
  under: "under the vial's range: less than ",
};

export const analyteLabel = (name) => plant.process.analytes[name]?.label ?? name;
export const analyteChoices = () =>
  asChoices(Object.keys(plant.process.analytes), (name) => sentence(analyteLabel(name)));

/** `known` has whatever is known already, under the API's names. `read()` gives the same, or null if empty. */
export function analysisFields(known, { optional } = {}) {
  const quantity = plant.process.analytes[known.analyte];
  const label = sentence(quantity.label);
  const measure = measureField(label, quantity, { ...known, optional });
  const dilution = numberField(`${label} dilution factor`, { value: known.dilution ?? 1 });
  const range = offer(
    h("select.sign", { "aria-label": `${label} against the vial's range` }),
    SIGNS,
    known.range,
  );
  measure.units.ariaLabel = `${label} unit`;
  const echo = h("output.hint");

  // A slip of the unit, the decimal mark or the dilution shows here, before it is sent.
  function restate() {
    measure.question.update();
    const [value, factor] = [measure, dilution].map(({ input }) => parseNumber(input.value));
    if (value === null || factor === null) return show(echo);
    const unit = measure.units.value;
    const typed = `${exact(value)} ${unit}${factor === 1 ? "" : ` × ${exact(factor)}`}`;
    const titrated = unit.startsWith("mL to "); // the daemon has the formula
    const usual = plant.status.shown_units.analytes[known.analyte];
    const inUsualUnit = (value * factor * quantity.units[unit]) / usual.size;
    const meant = titrated ? typed : `${exact(inUsualUnit)} ${usual.unit}`;
    return show(echo, sentence(BEYOND[range.value]), typed !== meant && `${typed} = `, h("strong", meant));
  }

  function readDilution() {
    const [factor, { value: text, defaultValue }] = [dilution.read(), dilution.input];
    const large = text === defaultValue ? null : thousandsReading(text);
    if (large === null) return factor;
    dilution.input.focus();
    throw new Error(`${label} dilution factor can be read in two ways: write ${large} or ${factor.toFixed(4)}.`);
  }

  restate();
  return {
    node: h(
      "div.field.analysis",
      { oninput: restate, role: "group", "aria-label": `${label} result` },
      h("span", label, quantity.basis && h("small", ` ${quantity.basis}`)),
      h("small", { "aria-hidden": "true" }, "× dilution"),
      h("span.inputs", measure.input, measure.units, range),
      dilution.input,
      echo,
      measure.question.node,
    ),
    read() {
      const { value, unit } = measure.read();
      if (value === undefined) return null;
      return { analyte: known.analyte, value, unit, dilution: readDilution(), range: range.value };
    },
  };
}
