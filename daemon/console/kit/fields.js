// The fields of forms. Each has a `node` to show, and `read()`, which gives its value or throws the reason
// why it has none. An optional field that is left empty reads as undefined.

import { fill, h, show } from "./dom.js";
import { iso, momentsOf, ms, wall } from "./time.js";
import { parseNumber, thousandsReading } from "./words.js";

function field(label, input, parse, { optional = false, beside } = {}) {
  input.ariaLabel = label;
  const caption = h("span", label, optional && h("small", " optional"));
  return {
    input,
    node: h("label.field", caption, h("span.inputs", input, beside)),
    read() {
      const text = input.value.trim();
      try {
        if (text) return parse(text);
        if (optional && !input.validity.badInput) return undefined;
        throw new Error(input.validity.badInput ? "is not complete" : "is needed");
      } catch (error) {
        input.focus();
        throw new Error(`${label} ${error.message}.`);
      }
    },
  };
}

export function textField(label, { value, optional, lines } = {}) {
  const input = lines ? h("textarea", { rows: lines }, value) : h("input", { value, autocomplete: "off" });
  return field(label, input, String, { optional });
}

/** `unit` is a word, or a choice of them. */
export function numberField(label, { value, optional, unit } = {}) {
  const input = h("input", { value, inputmode: "decimal", autocomplete: "off" });
  function parse(text) {
    const number = parseNumber(text);
    if (number === null)
      throw new Error("must be a number, such as 1.52 or 1,52, with no sign or thousands mark");
    return number;
  }
  return field(label, input, parse, { optional, beside: unit });
}

/** `choices` has a caption for each value. */
export function offer(select, choices, chosen) {
  const option = ([value, caption]) => h("option", { value, selected: value === chosen }, caption);
  fill(select, Object.entries(choices).map(option));
  return select;
}

export const asChoices = (values, caption = String) => Object.fromEntries(values.map((v) => [v, caption(v)]));

export function choiceField(label, choices, chosen) {
  const select = offer(h("select"), choices, chosen);
  return { ...field(label, select, String), read: () => select.value || undefined };
}

/** The daemon tells units apart by neither case nor spaces, and keeps a result's as it was typed. */
const unitKey = (unit) => unit.toLowerCase().replaceAll(" ", "");

/** A number with a choice of the quantity's units. It reads as `{ value, unit }`. */
export function measureField(label, quantity, { value, unit = quantity.unit, optional } = {}) {
  const spellings = Object.keys(quantity.units);
  const chosen = spellings.find((each) => unitKey(each) === unitKey(unit));
  const units = offer(h("select", { "aria-label": "Unit" }), asChoices(spellings), chosen);
  const number = numberField(label, { value, optional, unit: units });
  const question = thousandsQuestion(number.input, units, quantity);
  function read() {
    if (question.update()) {
      number.input.focus();
      throw new Error(`${label} can be read in two ways: choose the one that you mean.`);
    }
    return { value: number.read(), unit: units.value };
  }
  const node = h("div", { oninput: question.update }, number.node, question.node);
  return { node, input: number.input, units, question, read };
}

/** 1,520 mg/L may be 1520 or 1.52. `update()` asks which if both are possible, and says whether it asks. */
function thousandsQuestion(input, units, quantity) {
  const node = h("div.actions.question");
  const answer = (value, text) => {
    function onclick() {
      input.value = text;
      input.dispatchEvent(new Event("input", { bubbles: true }));
      input.focus();
    }
    return h("button.chip", { type: "button", onclick }, `${value} ${units.value}`);
  };
  function update() {
    const large = input.value === input.defaultValue ? null : thousandsReading(input.value);
    const asks = large !== null && large * quantity.units[units.value] <= quantity.most;
    const small = parseNumber(input.value);
    show(node, asks && [h("span", "Did you mean"), answer(large, large), answer(small, small.toFixed(4))]);
    return asks;
  }
  return { node, update };
}

/** A time on the plant's clock. Left as it was, it reads as it was given, seconds and all. */
export function timeField(label, { value, optional } = {}) {
  const shown = value ? wall(value).slice(0, 16) : "";
  const input = h("input", { type: "datetime-local", value: shown, max: "2200-01-01T00:00" });
  const passes = { "": "This time came twice…", first: "before the clocks went back", second: "after it" };
  const pass = offer(h("select", { "aria-label": "Which of the two", hidden: true }), passes);
  input.oninput = () => (pass.hidden = !input.value || momentsOf(input.value).length < 2);
  function parse(text) {
    if (text === shown && pass.hidden) return iso(ms(value));
    const moments = momentsOf(text);
    if (!moments.length) throw new Error("is a time that the clocks skipped that day");
    if (moments.length > 1 && !pass.value) throw new Error("came twice that day: say which is meant");
    return iso(moments.at(pass.value === "second" ? -1 : 0));
  }
  return field(label, input, parse, { optional, beside: pass });
}

export const nodesOf = (fields) => Object.values(fields).map((each) => each.node);

export const readAll = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([name, each]) => [name, each.read()]));
