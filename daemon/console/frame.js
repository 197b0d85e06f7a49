// What is in view on every screen: the plant's state, the stop button, and whether any of it is still true.

import { signInPhone } from "./forms/phone.js";
import { changeSession } from "./kit/api.js";
import { h, show } from "./kit/dom.js";
import { reviewNotice, tell, warn } from "./kit/notice.js";
import { duration } from "./kit/time.js";
import { button } from "./kit/widgets.js";
import { sentence } from "./kit/words.js";
import { at, change, may, plant } from "./plant.js";
import { alarmCount, pumpInDoubt } from "./screens/alarms.js";
import { standing } from "./screens/standing.js";

const part = (selector) => document.querySelector(selector);

export function showFrame(screens, current) {
  document.body.classList.toggle("out-of-contact", plant.stalled || plant.silentMs > 0);
  document.title = [headline(), plant.status?.name, "digesterd"].filter(Boolean).join(" · ");
  show(part("#contact"), plant.stalled ? stalledLoop() : plant.silentMs > 0 && lostContact());
  if (!plant.status) return;
  reviewNotice();
  const tab = (name) =>
    h("a", { href: `#${name}`, "aria-current": name === current && "page" }, sentence(name));
  show(part("header"), header());
  show(part("nav"), screens.map(tab));
  show(part("footer"), footer());
}

function headline() {
  if (plant.stalled) return "STALLED";
  if (plant.silentMs) return "NO CONTACT";
  return plant.status && alarmCount()?.textContent;
}

const stalledLoop = () => [
  h("strong", "The control loop has stalled"),
  h("p", "The daemon answers, but is not guarding the reactor. Check the pump itself."),
];

function lostContact() {
  return [
    h("strong", "No contact with the daemon"),
    h("span", { "aria-hidden": "true" }, ` for ${duration(plant.silentMs)}`),
    plant.status &&
      h("p", `What you see is from ${at(plant.status.now)}. Check the pump itself. Trying again…`),
  ];
}

function header() {
  const { status, process } = plant;
  return [
    h(
      "div.plant",
      h("h1", status.name),
      h("p", h("time", at(status.now)), h("span.zone", ` ${process.timezone}`)),
    ),
    h("a.standing", { href: "#overview" }, standing(), alarmCount()),
    process.feed && may("technician") && button("Stop feed", stop, "stop"),
  ];
}

const NOT_STORED = 507; // then a restart would undo the stop, whatever the status says
const STOPPED = "The feed is stopped. It stays so until an operator resumes it.";
const isStopped = () => plant.status.state === "stopped" && !plant.stalled && !pumpInDoubt();

async function stop() {
  try {
    await change("POST", "/stop", { patienceS: 5 });
    if (pumpInDoubt()) throw new Error("It is ordered, but the pump has a fault.");
    if (plant.status.state === "stopping") throw new Error("It is ordered, but the pump has not answered.");
    tell(STOPPED);
  } catch (error) {
    const known = plant.status;
    const settled = () =>
      error.status !== NOT_STORED && plant.status !== known && isStopped() && `Now confirmed. ${STOPPED}`;
    warn(`The stop is NOT confirmed: switch the pump off by hand. ${sentence(error.message)}`, settled);
  }
}

function footer() {
  const { caller, process } = plant;
  return [
    h("span", `Signed in as ${caller.name} (${caller.role}) on digesterd ${process.version}`),
    button("Sign in a phone", signInPhone, "quiet"),
    button("Sign out", () => changeSession("DELETE"), "quiet"),
    h("a", { href: "docs" }, "API reference"),
  ];
}
