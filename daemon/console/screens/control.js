// How the plant is set. Everyone sees the settings; the buttons are for those who may use them.

import { flow, inFlowUnit, lawTitle } from "../feed.js";
import { bypass, endBypass, guardLabel, recalibrated } from "../forms/guards.js";
import {
  addStep,
  announceBatch,
  chooseLaw,
  removeStep,
  setAutomatic,
  setManual,
  setSetpoint,
} from "../forms/orders.js";
import { refillTank, replaceTubing } from "../forms/upkeep.js";
import { h, show } from "../kit/dom.js";
import { actions, button, card, facts, figure, flag, hint, item } from "../kit/widgets.js";
import { describeKey, number, sentence, volume } from "../kit/words.js";
import { at, may, plant } from "../plant.js";
import { inLevelUnit, level, levelUnit } from "../units.js";
import { alarmList } from "./alarms.js";
import { standing } from "./standing.js";
import { guardLine } from "./why.js";

export function control() {
  const node = h("div.stack");
  const settings = () => plant.process.feed && [mode(), setpoint(), law(), supplies()];
  const update = () => show(node, h("div.cards", settings()), guards());
  return { node, update };
}

const forOperators = (...buttons) => may("operator") && actions(buttons);

function mode() {
  const { status, process } = plant;
  return card(
    "Mode",
    h("p.verdict", standing()),
    alarmList(status.alarms.filter(({ latched }) => latched)),
    facts(
      status.state === "tripped" && ["After the reset", sentence(status.mode)],
      ["Feed", flow(status.feed_ml_min)],
      ["Limits", `${number(inFlowUnit(process.min_feed_ml_min))} to ${flow(process.max_feed_ml_min)}`],
    ),
    forOperators(
      status.mode !== "automatic" && button("Automatic", setAutomatic, "primary"),
      button("Manual feed", setManual),
    ),
  );
}

function setpoint() {
  const { setpoint: value, follows_setpoint: followed, schedule } = plant.status;
  if (value === null) return null;
  function line(step) {
    const text = `${level(step.value)} from ${at(step.at)}`;
    return item(step.at, text, may("operator") && button("Remove", () => removeStep(step, text), "quiet"));
  }
  return card(
    "Set-point",
    figure(number(inLevelUnit(value)), levelUnit()),
    !followed && hint(`The ${lawTitle(plant.status.law)} law does not use it.`),
    schedule.length ? h("ul", schedule.map(line)) : hint("No change is scheduled."),
    forOperators(button("Change set-point", setSetpoint), button("Schedule a step", addStep)),
  );
}

function law() {
  const { law: name, shadow, shadow_ml_min: proposal } = plant.status;
  return card(
    "Law",
    h("p.verdict", lawTitle(name)),
    hint(plant.process.law_descriptions[name]?.description),
    shadow ? facts(["Shadow", lawTitle(shadow)], ["It would feed", flow(proposal)]) : hint("No shadow law."),
    forOperators(button("Change law", chooseLaw)),
  );
}

function supplies() {
  const { totals, tank_l: tank, tubing_l: tubing } = plant.status;
  const total = ([key, value]) => [describeKey(key).label, volume(value)];
  return card(
    "Feed and upkeep",
    facts(
      tank !== null && ["Left in the feed tank", volume(tank)],
      ["Through this tubing", volume(tubing)],
      ...Object.entries(totals).map(total),
    ),
    actions(
      may("operator") && plant.process.takes_batches && button("New feed batch", announceBatch),
      may("technician") && [button("Tank refilled", refillTank), button("New tubing", replaceTubing)],
    ),
  );
}

function guards() {
  const { bypasses, guards: fitted } = plant.status;
  const line = ({ guard, until, reason }) =>
    item(
      guard,
      [h("p", flag("low", `${guardLabel(guard)} is bypassed until ${at(until)}`)), h("p.written", reason)],
      may("operator") && button("End bypass", () => endBypass(guard)),
    );
  return card(
    "Guards",
    bypasses.length ? h("ul", bypasses.map(line)) : h("p", "None is bypassed."),
    forOperators(
      button("Bypass a guard", bypass),
      Object.keys(plant.process.signals).length > 0 && button("Sensor recalibrated", () => recalibrated()),
    ),
    h("ul.guards", fitted.map(guardLine)),
  );
}
