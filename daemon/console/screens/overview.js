// The first screen: is the reactor well, what is the pump doing and why, and what must I do next?

import { recentChart } from "../charts/recent.js";
import { setAutomatic } from "../forms/orders.js";
import { standing } from "../frame.js";
import { h, show } from "../kit/dom.js";
import { actions, button, card, facts, figure, flag, hint } from "../kit/widgets.js";
import { amount, count, measured, number, sentence } from "../kit/words.js";
import { at, fromNow, may, plant } from "../plant.js";
import { alarmCard, soundingAlarms, worstOf } from "./alarms.js";
import { readings } from "./readings.js";
import { labTasks } from "./tasks.js";

export function overview() {
  const [alarms, answers, tiles] = [h("div"), h("div.answers"), h("div.tiles")];
  const chart = recentChart();
  return {
    node: h("div.stack", alarms, answers, tiles, h("section.card", { "aria-label": "Recent days" }, chart.node)),
    update() {
      show(alarms, alarmCard());
      show(answers, reactor(), plant.process.feed && pump(), card("To do", labTasks()));
      show(tiles, readings());
      chart.update();
    },
  };
}

function reactor() {
  const { estimate, forecast, last_result: result, setpoint, schedule, unit } = plant.status;
  const { label } = plant.process.controlled;
  const [alarms, ahead, step] = [soundingAlarms(), forecast.at(-1), schedule[0]];
  const band = ({ low, high }) => `${number(low)} to ${number(high)}`;
  return card(
    "Reactor",
    h("p.verdict", alarms.length ? flag(worstOf(alarms), count(alarms.length, "alarm")) : "No alarms"),
    figure(number((estimate ?? result)?.value), unit),
    hint(
      estimate
        ? `Estimated ${label}; 90 % band ${band(estimate)}`
        : `${sentence(label)}: ${result ? "the last lab result" : "no estimate or result yet"}`,
    ),
    facts(
      setpoint !== null && ["Set-point", amount(setpoint, unit)],
      step && [`From ${at(step.at)}`, amount(step.value, unit)],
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
    figure(number(status.feed_ml_min), "mL/min"),
    hint(why(status)),
    facts(
      [sentence(process.feed.label), amount(status.feed_ml_min / process.ml_min_per_feed, process.feed.unit)],
      status.retention_d !== null && ["Retention time", retention(status.retention_d)],
      status.shadow && [`Shadow law, ${status.shadow}`, amount(status.shadow_ml_min, "mL/min")],
      status.tank_l !== null && ["Left in the feed tank", amount(status.tank_l, "L")],
    ),
    status.mode === "stopped" && may("operator") && actions(button("Resume", setAutomatic)),
  );
}

const retention = (days) => (days < 1 ? amount(24 * days, "h") : amount(days, "d"));

/** The daemon's reason begins with the name of the law, if it was a law that decided. */
function why({ reason, state }) {
  if (state === "tripped") return "Off until the trip is reset";
  if (state === "stopped") return "Off until an operator sets another mode";
  if (reason === "manual") return "Set by an operator";
  const [source] = reason.split(",");
  return plant.process.laws.includes(source) ? reason.replace(source, `Set by the ${source} law`) : sentence(reason);
}
