// The list of alarms, with what an operator can do about each.

import { order } from "../feed.js";
import { endBypass, recalibrated, shelve } from "../forms/guards.js";
import { query } from "../forms/results.js";
import { refillTank, replaceTubing } from "../forms/upkeep.js";
import { h } from "../kit/dom.js";
import { button, card, flag, hint, item } from "../kit/widgets.js";
import { count, sentence } from "../kit/words.js";
import { at, change, fromNow, may, plant } from "../plant.js";

const PRIORITIES = ["high", "medium", "low"];
const FEED_IS_LOWERED = /^The feed is (easing|held|being cut)[^.]*\. /;
const STATES = {
  unacknowledged: "not acknowledged",
  acknowledged: "acknowledged",
  cleared: "over, not acknowledged",
};

/** A trip counts even on the shelf, since it still holds the feed off. */
const isSounding = (alarm) => alarm.latched || (alarm.active && alarm.state !== "shelved");

export const soundingAlarms = () => plant.status.alarms.filter(isSounding);
export const quietAlarms = () => plant.status.alarms.filter((alarm) => !isSounding(alarm));

/** Then the feed that was ordered may not be what the pump is doing. */
export const pumpInDoubt = () => plant.status.alarms.some(({ name, active }) => active && name === "pump");

export const alarmList = (alarms) => h("ul.alarms", alarms.map(alarmItem));
export const alarmCard = (title, alarms) => alarms.length > 0 && card(title, alarmList(alarms));

/** How many are sounding, under the sign of the most urgent. Nothing if none is. */
export function alarmCount() {
  const alarms = soundingAlarms();
  const worst = PRIORITIES.find((priority) => alarms.some((alarm) => alarm.priority === priority));
  return worst && flag(worst, count(alarms.length, "alarm"));
}

function alarmItem(alarm) {
  const sounding = isSounding(alarm);
  const state = alarm.state === "shelved" ? `shelved until ${at(alarm.shelved_until)}` : STATES[alarm.state];
  const details = [
    alarm.latched
      ? `Trip, ${alarm.resettable ? "ready to reset" : "not yet safe to reset"}`
      : sentence(alarm.priority),
    alarm.raised_at && `raised ${fromNow(alarm.raised_at)}`,
    state,
  ];
  const content = [
    h("p", flag(sounding ? alarm.priority : "past", alarm.title)),
    h("p", alarm.resettable && "Earlier: ", sentence(alarm.message)),
    sounding && h("p.advice", advice(alarm)),
    hint(details.filter(Boolean).join(" · ")),
  ];
  const line = item(alarm.name, content, alarm.active && remedy(alarm), may("operator") && answers(alarm));
  if (sounding) line.classList.add(alarm.priority, alarm.state);
  return line;
}

/** The alarm's own, less what a stop, a trip or the end of its cause has overtaken. */
function advice(alarm) {
  if (alarm.resettable) return "Nothing now stands against a reset. The feed is off until then.";
  const off = plant.status.mode === "stopped" || plant.status.alarms.some(({ latched }) => latched);
  return off ? alarm.advice.replace(FEED_IS_LOWERED, "") : alarm.advice;
}

/** The button that removes the cause, where the console has one. */
function remedy({ name, message }) {
  const [kind, subject] = name.split(".");
  const { queried } = plant.status;
  const [role, label, action] =
    {
      result_queried: queried.length > 0 && ["technician", "Review", () => query(queried.at(-1))],
      souring: /\bpH\b(?! signal is lost)/.test(message) && [
        "operator",
        "pH probe recalibrated",
        () => recalibrated("ph"),
      ],
      bypass: ["operator", "End bypass", () => endBypass(subject)],
      tank: ["technician", "Tank refilled", refillTank],
      tubing: ["technician", "New tubing", replaceTubing],
    }[kind] || [];
  return role && may(role) && button(label, action);
}

function answers(alarm) {
  const path = `/alarms/${encodeURIComponent(alarm.name)}`;
  const shelved = alarm.state === "shelved";
  return [
    alarm.resettable &&
      button("Reset trip", () => order("The trip is reset.", "POST", `${path}/reset`), "primary"),
    ["unacknowledged", "cleared"].includes(alarm.state) &&
      button("Acknowledge", () => change("POST", `${path}/acknowledge`)),
    shelved && button("Unshelve", () => change("POST", `${path}/unshelve`), "quiet"),
    !shelved && alarm.active && button("Shelve", () => shelve(alarm), "quiet"),
  ];
}
