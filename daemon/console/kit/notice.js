// The line that says what came of an action.

import { fill, h } from "./dom.js";
import { sentence } from "./words.js";

const SHOWN_MS = 12_000;
let timer;
let settle; // of the warning that is shown

function post(kind, text) {
  clearTimeout(timer);
  settle = null;
  const close = h("button.quiet", { "aria-label": "Dismiss", onclick: dismiss }, "✕");
  fill(document.querySelector("#notice"), h(`div.${kind}`, h("p", sentence(text)), close));
}

export const dismiss = () => fill(document.querySelector("#notice"));

export function tell(text) {
  post("done", text);
  timer = setTimeout(dismiss, SHOWN_MS);
}

/** It stays until it is dismissed, or until `settled()` gives the words that take its place. */
export function warn(text, settled) {
  post("failed", text);
  settle = settled;
}

export function reviewNotice() {
  const text = settle?.();
  if (text) tell(text);
}
