// What goes in each plot, given an answer of GET /trends. A panel is `{ title, unit, traces }`,
// with `main` for the tall one, and whatever scale.js reads.

import { flowUnit, inFlowUnit } from "../feed.js";
import { ms, wall } from "../kit/time.js";
import { sentence } from "../kit/words.js";
import { plant } from "../plant.js";
import { analyteUnit, inAnalyteUnit, inLevelUnit, inUnitOf, isControlled, levelUnit, unitOf } from "../units.js";
import { band, escaped, labPoints, line, withPeaks } from "./traces.js";

function titled({ label, unit, conditions, basis }) {
  const remarks = [unit, conditions, basis].filter(Boolean).join("; ");
  return { title: sentence(remarks ? `${label} (${remarks})` : label), unit };
}

const resultsOf = (trends, analyte) =>
  trends.results.filter((result) => result.analyte === analyte).map(inAnalyteUnit);

const converted = (series, convert) =>
  series && Object.fromEntries(["mean", "min", "max"].map((key) => [key, series[key].map(convert)]));

/** When the first value or result of the period was, in milliseconds. Infinite if there is none. */
export function firstOf({ times, series, results }) {
  const first = times.find((_, n) => Object.values(series).some(({ mean }) => mean[n] !== null));
  return Math.min(1000 * (first ?? Infinity), ...results.slice(0, 1).map((result) => ms(result.sampled_at)));
}

/** The middle of each step. */
export const timesOf = ({ times, step_s: step, end }) =>
  times.map((start) => wall(Math.min(1000 * (start + step / 2), ms(end))));

export function controlledPanel(trends, x, forecast = []) {
  const { controlled, analytes } = plant.process;
  const keys = ["estimate", "estimate_low", "estimate_high", "setpoint", controlled.key];
  const [estimate, low, high, setpoint, online] = keys.map((key) => converted(trends.series[key], inLevelUnit));
  const results = resultsOf(trends, Object.keys(analytes).find(isControlled));
  const column = (key) => forecast.map((point) => inLevelUnit(point[key]));
  const ahead = forecast.map((point) => wall(point.at));
  const traces = [
    low && high && band("90 % band", x, low.min, high.max),
    online && withPeaks("On-line", x, online, { ink: "edge" }),
    setpoint && line("Set-point", x, setpoint.mean, { ink: "muted", dash: "dash", stepped: true }),
    estimate && line("Estimate", x, estimate.mean),
    forecast.length > 1 && [
      { ...band("Forecast band", ahead, column("low"), column("high")), showlegend: false },
      {
        ...line("Forecast at this feed", ahead, column("value"), { dash: "dot" }),
        meta: { loose: ahead.map(Boolean) },
      },
    ],
    results.length > 0 && labPoints(results),
  ];
  return { ...titled({ ...controlled, unit: levelUnit() }), traces: traces.flat().filter(Boolean), main: true };
}

export function feedPanels({ series: { feed_ml_min: feed, shadow_ml_min: shadow } }, x) {
  if (!plant.process.feed || !feed) return [];
  const traces = withPeaks("Feed", x, converted(feed, inFlowUnit), { stepped: true });
  if (shadow) traces.push(line("Shadow law", x, shadow.mean.map(inFlowUnit), { ink: "edge", dash: "dash" }));
  const title = `Feed (${flowUnit().unit})${shadow ? "; dashed, the shadow law" : ""}`;
  return [{ title, unit: flowUnit().unit, traces, fromZero: true, whole: true }];
}

export function loadPanels({ series: { organic_load_g_l_d: load } }, x) {
  if (!load) return [];
  const traces = withPeaks("Organic load", x, load, { stepped: true });
  return [{ ...titled({ ...load, basis: "last known COD" }), traces, fromZero: true, whole: true }];
}

export function signalPanels({ series }, x) {
  const { signals, controlled } = plant.process;
  const gas = ["methane_nl_d", "gas_nl_d"].filter((name) => name in series).slice(0, 1);
  return [...Object.keys(signals), ...gas]
    .filter((name) => name in series && name !== controlled.key)
    .map((name) => ({
      ...titled({ ...series[name], unit: unitOf(name).unit }),
      traces: withPeaks(sentence(series[name].label), x, converted(series[name], inUnitOf(name))),
      limits: ["alarm", "trip"].flatMap((kind) =>
        (signals[name]?.[kind] ?? []).map((level) => ({ kind, level: inUnitOf(name)(level) })),
      ),
    }));
}

export function ratioPanels({ vfa_ratios: ratios }) {
  if (!ratios.length) return [];
  const title = "VFA over alkalinity";
  const points = labPoints(ratios.map((ratio) => ({ ...ratio, unit: "" })));
  const limits = (plant.process.vfa_ratio_limits ?? []).map((level, n) => ({
    kind: n ? "trip" : "alarm",
    level,
  }));
  return [{ title, traces: [{ ...points, name: title }], limits, fromZero: true }];
}

export function analytePanels(trends) {
  return Object.entries(plant.process.analytes)
    .filter(([name]) => !isControlled(name) && resultsOf(trends, name).length > 0)
    .map(([name, quantity]) => {
      const traces = [{ ...labPoints(resultsOf(trends, name)), name: escaped(sentence(quantity.label)) }];
      return { ...titled({ ...quantity, unit: analyteUnit(name) }), traces, fromZero: true };
    });
}
