// A tile for each on-line signal, and for what is worked out from them and from the lab's results.

import { h } from "../kit/dom.js";
import { figure, flag, hint, unknownFigure } from "../kit/widgets.js";
import { describeKey, exact, number, sentence } from "../kit/words.js";
import { plant } from "../plant.js";
import { inUnitOf, unitOf } from "../units.js";

// Estimates whose keys do not explain themselves: a title, and what the figure is.
const OF_THE_SOFT_SENSOR = {
  activity_g_l_d: ["Sludge activity", "estimated"],
  signal_trust_percent: ["Weight of gas and pH", "against the lab alone"],
  model_trust_percent: ["Weight of the model", "against smoothed results"],
  lab_scatter_percent: ["Lab scatter", "learnt from the results"],
  results_scored: ["Results forecast", "so far"],
  forecast_rms_g_l: ["Forecast error", "root mean square"],
  last_value_rms_g_l: ["Error with no forecast", "taking the last result"],
  results_in_band_percent: ["Results in the band", "90 % is right"],
};

const tile = (label, ...content) => h("section.card.tile", { "aria-label": label }, h("h3", label), content);

const shown = (value, { unit, size }) => figure(number(value / size), unit);

export function readings() {
  const { status, process } = plant;
  const signals = Object.entries(process.signals).map(([name, sensor]) => signal(name, sensor));
  return [
    signals,
    status.normal_gas && normalGas(status.normal_gas),
    process.analytes.influent_cod && removal(status),
  ];
}

/** The weights rest on past results and stay high when a tube blocks, so an unreliable estimate has none. */
export function estimates() {
  const { estimated, alarms } = plant.status;
  const unreliable = alarms.some(({ name, active }) => active && name === "estimate_unreliable");
  return Object.entries(estimated).map(([key, value]) => {
    if (unreliable && key.endsWith("_trust_percent")) return null;
    const [title, meaning] = OF_THE_SOFT_SENSOR[key] ?? [describeKey(key).label, "estimated"];
    return tile(
      title,
      key === "results_scored" ? figure(value, "") : shown(value, estimateUnit(key)),
      hint(unreliable && meaning === "estimated" ? "estimated; unreliable now" : meaning),
    );
  });
}

/** That of the analyte which it estimates. A part of the COD, or a forecast's error, is in the set-point's. */
function estimateUnit(key) {
  const { analytes, controlled } = plant.process;
  const analyte = Object.keys(analytes).find((name) => analytes[name].key === key);
  if (analyte) return plant.status.shown_units.analytes[analyte];
  const { unit } = describeKey(key);
  return /cod|_rms_/.test(key) && unit === controlled.unit ? unitOf("setpoint") : { unit, size: 1 };
}

function normalGas({ biogas_nl_d: biogas, methane_nl_d: methane, conditions }) {
  const label = methane === null ? "Normal biogas flow" : "Normal methane flow";
  return tile(label, shown(methane ?? biogas, unitOf("gas_nl_d")), hint(conditions));
}

/** From the lab's results if there are any of the influent, or else from the estimates. */
function removal({ removal_percent: measured, estimate, estimated: { influent_cod_g_l: influent } }) {
  const estimated = estimate && influent > 0 ? 100 * (1 - estimate.value / influent) : null;
  const source = estimated === null ? "needs an influent result" : "estimated";
  return tile(
    "COD removal",
    (measured ?? estimated) === null
      ? unknownFigure("Not known")
      : figure(number(measured ?? estimated), "%"),
    hint(measured === null ? source : "by the lab"),
  );
}

function signal(name, sensor) {
  const { value, quality } = plant.status.signals[name];
  const limits = (sensor.alarm ?? sensor.trip)?.map(inUnitOf(name));
  const breach = breachOf(value, sensor.trip, "high") ?? breachOf(value, sensor.alarm, "medium");
  return tile(
    sentence(sensor.label),
    value === null ? unknownFigure("No reading") : shown(value, unitOf(name)),
    limits && value !== null && gauge(inUnitOf(name)(value), limits),
    quality === "good" ? breach : flag(quality === "bypassed" ? "low" : "medium", sentence(quality)),
  );
}

function breachOf(value, limits, priority) {
  if (!limits || value === null) return null;
  if (value < limits[0]) return flag(priority, "Too low");
  return value > limits[1] ? flag(priority, "Too high") : null;
}

/** The limits sit at a sixth and five sixths of the way along, so that a breach shows as well. */
function gauge(value, [low, high]) {
  const share = Math.min(Math.max((1 + (4 * (value - low)) / (high - low)) / 6, 0), 1);
  return h(
    "div.gauge",
    { role: "img", "aria-label": `Limits ${exact(low)} and ${exact(high)}` },
    h("i", { style: `left: ${(100 * share).toFixed(1)}%` }),
    h("span", exact(low)),
    h("span", exact(high)),
  );
}
