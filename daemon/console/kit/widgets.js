// The pieces that screens are made of.

import { h } from "./dom.js";
import { warn } from "./notice.js";

const working = new WeakSet();

/** It acts once, however a gloved finger bounces, and says so if its action fails. */
export function button(label, action, look = "plain") {
  async function onclick({ currentTarget, detail: taps }) {
    if (taps > 1 || working.has(currentTarget)) return;
    working.add(currentTarget);
    try {
      await action();
    } catch (error) {
      warn(error.message);
    } finally {
      working.delete(currentTarget);
    }
  }
  return h(`button.${look}`, { type: "button", "data-key": label, onclick }, label);
}

export const actions = (...buttons) => h("div.actions", buttons);

export const card = (title, ...content) =>
  h("section.card", { "aria-label": title, "data-key": title }, h("h2", title), content);

export const hint = (...text) => h("p.hint", text);

export const figure = (value, unit) => h("p.figure", h("strong", value), " ", h("span", unit));

export const unknownFigure = (text) => h("p.figure.none", text);

/** Something abnormal. Each priority has a shape and a colour, and always comes with words. */
export const flag = (priority, text) => h(`span.flag.${priority}`, text);

/** A line of a list: what it is about, and what can be done about it. */
export const item = (key, content, ...buttons) =>
  h("li.item", { "data-key": key }, h("div", content), actions(buttons));

/** Pairs of a label and a value. A pair that is absent is left out. */
export const facts = (...pairs) =>
  h(
    "dl.facts",
    pairs.filter(Boolean).map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );

/** Each row is `{ key, cells, look }`. On a phone a row becomes a block. */
export function table(headings, rows) {
  const row = ({ key, cells, look }) =>
    h(
      "tr",
      { "data-key": key, class: look },
      cells.map((cell) => h("td", [cell])),
    );
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        headings.map((text) => (text ? h("th", text) : h("td"))),
      ),
    ),
    h("tbody", rows.map(row)),
  );
}
