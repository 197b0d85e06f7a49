// The first screen: is the reactor well, what is the pump doing and why, and what must I do next?

import { recentChart } from "../charts/recent.js";
import { flow, flowUnit, inFlowUnit } from "../feed.js";
import { setAutomatic } from "../forms/orders.js";
import { standing } from "../frame.js";
import { h, show } from "../kit/dom.js";
import { actions, button, card, facts, figure, flag, hint } from "../kit/widgets.js";
import { amount, measured, number, sentence } from "../kit/words.js";
import { fromNow, may, plant } from "../plant.js";
import { alarmCard, alarmCount, pumpInDoubt, quietAlarms, soundingAlarms } from "./alarms.js";
import { estimates, readings } from "./readings.js";
import { labTasks } from "./tasks.js";

export function overview() {
  const [above, below] = [h("div.stack"), h("div.stack")];
  const chart = recentChart();
  return {
    node: h("div.stack", above, h("div.card", chart.node), below),
    update() {
      show(
        above,
        h("div", alarmCard("Alarms", soundingAlarms())),
        h("div.answers", reactor(), plant.process.feed && pump(), toDo()),
        h("div.tiles", readings()),
      );
      show(below, h("div.tiles", estimates()), alarmCard("Shelved and past alarms", quietAlarms()));
      chart.update();
    },
  };
}

function reactor() {
  const { estimate, forecast, last_result: result, setpoint, schedule, unit, phase } = plant.status;
  const { label } = plant.process.controlled;
  const [ahead, step] = [forecast.at(-1), schedule[0]];
  const band = ({ low, high }) => `${number(low)} to ${number(high)}`;
  return card(
    "Reactor",
    h("p.verdict", alarmCount() ?? "No active alarms"),
    figure(number((estimate ?? result)?.value), unit),
    hint(
      estimate
        ? `Estimated ${label}; 90\u00a0% band ${band(estimate)}`
        : `${sentence(label)}: ${result ? "the last lab result" : "no estimate or result yet"}`,
    ),
    facts(
      phase && ["Phase", phase.standing === "running" ? phase.name : `${phase.name}, ${phase.standing}`],
      plant.status.follows_setpoint && ["Set-point", amount(setpoint, unit)],
      step && [`Set-point ${fromNow(step.at)}`, amount(step.value, unit)],
      ahead && [`Forecast, ${fromNow(ahead.at)}`, `${number(ahead.value)} (${band(ahead)}) ${unit}`],
      result && [`Lab, sampled ${fromNow(result.sampled_at)}`, measured(result)],
    ),
  );
}

function pump() {
  const { status, process } = plant;
  return card(
    "Pump",
    h("p.verdict", standing()),
    figure(number(inFlowUnit(status.feed_ml_min)), status.pulses ? `${flowUnit().unit} on average` : flowUnit().unit),
    hint(why(status)),
    pumpInDoubt() && h("p", flag("high", "The pump may not be obeying")),
    facts(
      status.pulses && dose(status.pulses),
      process.feed.unit !== flowUnit().unit && [
        sentence(process.feed.label),
        amount(status.feed_ml_min / process.ml_min_per_feed, process.feed.unit),
      ],
      status.retention_d !== null && ["Retention time", retention(status.retention_d)],
      status.shadow && [`Shadow law, ${status.shadow}`, flow(status.shadow_ml_min)],
      status.tank_l !== null && ["Left in the feed tank", amount(status.tank_l, "L")],
    ),
    status.mode === "stopped" && may("operator") && actions(button("Resume", setAutomatic)),
  );
}

function toDo() {
  const urgent = soundingAlarms().some(({ priority }) => priority === "high");
  return card("To do", urgent && h("p.verdict", flag("high", "First see to the alarms above")), labTasks());
}

function dose({ given_ml: given, dose_ml: whole, next_at: next }) {
  if (given === null) return [`Next dose, ${fromNow(next)}`, amount(whole, "mL")];
  return ["Dosing now", `${number(given)} of ${amount(whole, "mL")}`];
}

const retention = (days) => (days < 1 ? amount(24 * days, "h") : amount(days, "d"));

/** The daemon's reason begins with the name of the law, if it was a law that decided. */
function why({ reason, state }) {
  if (state === "tripped") return "Off until the trip is reset";
  if (state === "stopping") return "Told to stop, but the pump may still run: switch it off by hand";
  if (state === "stopped") return "Off until an operator sets another mode";
  if (reason === "manual") return "Set by an operator";
  const [source] = reason.split(",");
  return plant.process.laws.includes(source)
    ? reason.replace(source, `Set by the ${source} law`)
    : sentence(reason);
}
