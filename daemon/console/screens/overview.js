// The first screen: is the reactor well, what is the pump doing and why, and what must I do next?

import { recentChart } from "../charts/recent.js";
import { flow, flowUnit, inFlowUnit, lawTitle } from "../feed.js";
import { resume } from "../forms/orders.js";
import { h, show } from "../kit/dom.js";
import { actions, button, card, facts, figure, flag, hint, unknownFigure } from "../kit/widgets.js";
import { amount, number, sentence, volume } from "../kit/words.js";
import { forecastAhead, fromNow, isTripped, may, plant } from "../plant.js";
import { inLevelUnit, isControlled, level, levelUnit, resultText } from "../units.js";
import { alarmCard, pumpInDoubt, quietAlarms, soundingAlarms } from "./alarms.js";
import { estimates, readings } from "./readings.js";
import { standing } from "./standing.js";
import { labTasks } from "./tasks.js";
import { guardsOff, missingGuards, queriedMayLower, whyThisFeed } from "./why.js";

const FAR_FROM_SETPOINT = 0.25; // as a share of it
const LARGE_DOSE_ML = 10_000;

export function overview() {
  const [answers, next, rest] = [h("div.answers"), h("div.stack.next"), h("div.stack")];
  const chart = recentChart();
  return {
    node: h("div.overview", answers, next, h("div.card", chart.node), rest),
    update() {
      const { feed } = plant.process;
      show(answers, reactor(), feed && pump());
      const alarms = h("div", alarmCard("Alarms", soundingAlarms()));
      show(next, alarms, toDo(), feed && whyThisFeed(), h("div.tiles", readings()));
      show(rest, h("div.tiles", estimates()), alarmCard("Shelved and past alarms", quietAlarms()));
      chart.update();
    },
  };
}

function reactor() {
  const { estimate, last_result: result, setpoint, schedule, phase, signals, queried } = plant.status;
  const { label, basis, key } = plant.process.controlled;
  const [ahead, step, online] = [forecastAhead().at(-1), schedule[0], signals[key]?.value];
  const value = estimate?.value ?? online ?? result?.value ?? null;
  const shown = (each) => number(inLevelUnit(each));
  const band = ({ low, high }) => `${shown(low)} to ${shown(high)}`;
  const source = estimate
    ? `Estimated; 90\u00a0% band ${band(estimate)}`
    : online == null
      ? "The last lab result"
      : "On-line";
  const lack = queried.some(({ analyte }) => isControlled(analyte)) ? "Only a queried result" : "No result yet";
  return card(
    "Reactor",
    h("p.verdict", verdict(value)),
    h("h3", sentence(`${basis} ${label}`.trim())),
    value === null ? unknownFigure(lack) : [figure(shown(value), levelUnit()), hint(source)],
    offSetpoint(value),
    guardsOff(),
    missingGuards(true),
    facts(
      phase && ["Phase", phase.standing === "running" ? phase.name : `${phase.name}, ${phase.standing}`],
      plant.status.follows_setpoint && ["Set-point", level(setpoint)],
      step && [`Set-point ${fromNow(step.at)}`, level(step.value)],
      ahead && [
        sentence(`${fromNow(ahead.at)}${plant.process.feed ? " at this feed" : ""}`),
        `${shown(ahead.value)} (${band(ahead)}) ${levelUnit()}`,
      ],
      result && [`Lab, sampled ${fromNow(result.sampled_at)}`, resultText(result)],
    ),
  );
}

function verdict(value) {
  const [worst] = soundingAlarms();
  if (worst) return flag(worst.priority, worst.title);
  return value === null ? flag("unknown", "Not known yet") : "No active alarms";
}

function offSetpoint(value) {
  const { setpoint, follows_setpoint: followed } = plant.status;
  const off = followed && value !== null ? value / setpoint - 1 : 0;
  const words = `${Math.round(100 * Math.abs(off))}\u00a0% ${off > 0 ? "above" : "below"} the set-point`;
  return Math.abs(off) > FAR_FROM_SETPOINT && h("p.remark", flag(off > 0 ? "medium" : "low", words));
}

function pump() {
  const { status, process } = plant;
  const { unit } = flowUnit();
  return card(
    "Pump",
    h("p.verdict", standing()),
    h("h3", "Feed"),
    figure(number(inFlowUnit(status.feed_ml_min)), status.pulses ? `${unit} on average` : unit),
    why(status),
    queriedMayLower() && h("p.remark", flag("medium", "A queried result may be lowering it")),
    pumpInDoubt() && h("p", flag("high", "The pump may not be obeying")),
    facts(
      status.pulses && dose(status.pulses),
      status.organic_load_g_l_d !== null && [
        status.feed_strength_assumed ? "Organic load, assumed" : "Organic load",
        amount(status.organic_load_g_l_d, "g COD/L/d"),
      ],
      process.feed.unit !== unit && [
        sentence(process.feed.label),
        amount(status.feed_ml_min / process.ml_min_per_feed, process.feed.unit),
      ],
      status.retention_d !== null && ["Retention time", retention(status.retention_d)],
      status.shadow && [`Shadow law, ${lawTitle(status.shadow)}`, flow(status.shadow_ml_min)],
      status.tank_l !== null && ["Left in the feed tank", volume(status.tank_l)],
    ),
    status.mode === "stopped" && may("operator") && actions(button("Resume", resume)),
  );
}

function toDo() {
  const urgent = soundingAlarms().some(({ priority }) => priority === "high");
  return card("To do", urgent && h("p.verdict", flag("high", "First see to the alarms above")), labTasks());
}

function dose({ given_ml: given, dose_ml: whole, next_at: next }) {
  const size = (ml) => (whole < LARGE_DOSE_ML ? amount(ml, "mL") : volume(ml / 1000));
  if (given === null) return [`Next dose, ${fromNow(next)}`, size(whole)];
  return ["Dosing now", `${size(given)} of ${size(whole)}`];
}

const retention = (days) => (days < 1 ? amount(24 * days, "h") : amount(days, "d"));

function why({ reason, asked_reason: asked, explanation, state }) {
  if (state === "tripped") return hint("Off until the trip is reset");
  if (state === "stopping") return hint("Told to stop, but the pump may still run: switch it off by hand");
  if (state === "stopped")
    return hint(`Off until an operator ${isTripped() ? "resets the trip and " : ""}resumes it`);
  return asked && reason !== asked ? h("p.remark", flag("medium", explanation)) : hint(explanation);
}
