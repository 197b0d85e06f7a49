// Forms open here, where no update touches them. The browser's own modal dialog would disable the whole
// page; this one leaves the stop button working.

import { lastStop } from "./api.js";
import { fill, h } from "./dom.js";
import { nodesOf, readAll } from "./fields.js";
import { dismiss, warn } from "./notice.js";
import { actions } from "./widgets.js";
import { sentence } from "./words.js";

const overlay = document.querySelector("#overlay");
const page = document.querySelector("#page");
const OVERTAKEN = 412;
let opener;

export function closeDialog() {
  lastStop.atOpening = null;
  fill(overlay);
  page.inert = false;
  opener?.focus();
  opener = null;
}

/**
 * `answers` has an action for each button; the Enter key takes the first. The dialog closes when an action
 * succeeds, unless that opened another. If it fails the dialog stays, with the reason and all that was typed.
 */
export function openDialog(title, content, answers, leave = "Cancel") {
  const complaint = h("p.complaint", { role: "alert" });
  const buttons = Object.keys(answers).map((label, n) => h(n ? "button.plain" : "button.primary", label));
  const cancel = h("button.quiet", { type: "button", onclick: closeDialog }, leave);
  let busy = false;

  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    busy = true;
    fill(complaint);
    try {
      await answers[event.submitter.textContent]();
      if (dialog.isConnected) closeDialog();
    } catch (error) {
      if (error.status === OVERTAKEN) {
        const again = () => {
          lastStop.atOpening = error.lastStop;
          openDialog(title, content, answers, leave);
        };
        return openDialog("Look again first", h("p", sentence(error.message)), { "Back to the form": again });
      }
      if (!dialog.isConnected) warn(error.message);
      fill(complaint, sentence(error.message));
      complaint.scrollIntoView({ block: "nearest" });
    }
    busy = false;
  }

  const form = h("form.stack", { onsubmit, novalidate: true }, h("h2", title), content, complaint);
  const dialog = h("dialog", { open: true, tabindex: -1, "aria-label": title }, form);
  form.append(actions(buttons, cancel));
  lastStop.atOpening ??= lastStop.shown;
  opener ??= document.activeElement;
  page.inert = true;
  dismiss();
  fill(overlay, dialog);
  (form.querySelector("input, textarea") ?? dialog).focus();
}

/** The usual dialog: some words, some fields, and one button whose action gets their values. */
export function ask(title, { intro, fields = {}, verb, action }) {
  openDialog(title, [intro && h("p", intro), nodesOf(fields)], { [verb]: () => action(readAll(fields)) });
}

addEventListener("keydown", ({ key }) => key === "Escape" && closeDialog());
