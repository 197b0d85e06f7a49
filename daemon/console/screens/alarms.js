// The list of alarms, with what an operator can do about each.

import { shelve } from "../forms/guards.js";
import { h } from "../kit/dom.js";
import { button, card, flag, hint, item } from "../kit/widgets.js";
import { sentence } from "../kit/words.js";
import { at, change, fromNow, may, order, plant } from "../plant.js";

const PRIORITIES = ["high", "medium", "low"];
const STATES = {
  unacknowledged: "not acknowledged",
  acknowledged: "acknowledged",
  cleared: "over, not acknowledged",
};

/** A trip counts even on the shelf, since it still holds the feed off. */
export const soundingAlarms = () =>
  plant.status.alarms.filter((alarm) => alarm.latched || (alarm.active && alarm.state !== "shelved"));

export const worstOf = (alarms) => PRIORITIES.find((priority) => alarms.some((a) => a.priority === priority));

export function alarmCard() {
  const { alarms } = plant.status;
  return alarms.length > 0 && card("Alarms", h("ul.alarms", alarms.map(alarmItem)));
}

function alarmItem(alarm) {
  const sounding = soundingAlarms().includes(alarm);
  const state = alarm.state === "shelved" ? `shelved until ${at(alarm.shelved_until)}` : STATES[alarm.state];
  const details = [
    alarm.latched ? `Trip, ${alarm.resettable ? "ready to reset" : "cause still present"}` : sentence(alarm.priority),
    alarm.raised_at && `raised ${fromNow(alarm.raised_at)}`,
    state,
  ];
  const content = [
    h("p", flag(sounding ? alarm.priority : "past", sentence(alarm.message))),
    sounding && h("p", alarm.advice),
    hint(details.filter(Boolean).join(" · ")),
  ];
  const line = item(alarm.name, content, may("operator") && answers(alarm));
  if (sounding) line.classList.add(alarm.priority, alarm.state);
  return line;
}

function answers(alarm) {
  const path = `/alarms/${encodeURIComponent(alarm.name)}`;
  const shelved = alarm.state === "shelved";
  return [
    alarm.resettable && button("Reset trip", () => order("The trip is reset.", "POST", `${path}/reset`), "primary"),
    ["unacknowledged", "cleared"].includes(alarm.state) &&
      button("Acknowledge", () => change("POST", `${path}/acknowledge`)),
    shelved && button("Unshelve", () => change("POST", `${path}/unshelve`), "quiet"),
    !shelved && alarm.active && button("Shelve", () => shelve(alarm), "quiet"),
  ];
}
