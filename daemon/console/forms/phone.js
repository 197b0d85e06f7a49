// Signing a phone in, by a code that it scans from this screen.

import { changeSession } from "../kit/api.js";
import { openDialog } from "../kit/dialog.js";
import { h } from "../kit/dom.js";
import { asChoices, choiceField, nodesOf, readAll, textField } from "../kit/fields.js";
import { hint } from "../kit/widgets.js";
import { sentence } from "../kit/words.js";
import { ROLES, change, may, plant } from "../plant.js";

const THIS_PC_ONLY = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])[:/]/;

export function signInPhone() {
  const here = new URL("./", location).href;
  const fields = {
    role: choiceField("Its role", asChoices(ROLES.filter(may), sentence), plant.caller.role),
    address: textField("The console's address", { value: here }),
  };
  const content = [
    h("p", "The phone acts under your name for 30 days, or until your token is revoked."),
    nodesOf(fields),
    THIS_PC_ONLY.test(here) && hint("A phone cannot reach this address. Give this PC's name on the network."),
  ];
  openDialog("Sign in a phone", content, {
    "Show the code": async () => showCode(await change("POST", "/sign-in-codes", { body: readAll(fields) })),
  });
}

/** A browser that is not signed in gets the sign-in page, which takes the code itself. */
export function offerScannedCode() {
  const code = /^#code=([\w-]+)$/.exec(location.hash)?.[1];
  if (!code) return;
  history.replaceState(null, "", location.pathname);
  const { name, role } = plant.caller;
  async function useCode() {
    try {
      await changeSession("POST", { Authorization: `Bearer ${code}` });
    } catch (error) {
      throw error.status === 401 ? new Error("This code has been used or has run out. Ask for a new one.") : error;
    }
  }
  const intro = h("p", `This phone is signed in as ${name} (${role}). The code would take the place of that.`);
  openDialog("Signed in already", intro, { "Use the code": useCode }, "Stay as it is");
}

function showCode({ image, link, role, expires_in_s: seconds }) {
  const code = h(
    "div.stack",
    h("img.code", { src: image, alt: "The sign-in code" }),
    h("p", `It signs in one ${role}, within ${seconds / 60} minutes. Whoever scans it first gets in.`),
    h("p.hint.written", link),
  );
  setTimeout(() => code.replaceWith(h("p", "This code has run out.")), 1000 * seconds);
  openDialog("Scan this with the phone", code, {}, "Done");
}
