// What goes in each plot, given an answer of GET /trends. A panel is `{ title, traces, axis, main }`.

import { flowUnit, inFlowUnit } from "../feed.js";
import { ms, wall } from "../kit/time.js";
import { sentence } from "../kit/words.js";
import { plant } from "../plant.js";
import { band, labPoints, line, withPeaks } from "./traces.js";

const FROM_ZERO = { rangemode: "tozero" };
const LEAST_SWING = 0.05; // of a signal's level, so that its noise does not fill the plot

const titled = ({ label, unit, conditions }) =>
  sentence(unit ? `${label} (${unit}${conditions ? `; ${conditions}` : ""})` : label);
const resultsOf = (trends, analyte) => trends.results.filter((result) => result.analyte === analyte);

/** The middle of each step. */
export const timesOf = ({ times, step_s: step, end }) =>
  times.map((start) => wall(Math.min(1000 * (start + step / 2), ms(end))));

export function controlledPanel(trends, x, forecast = []) {
  const { controlled, analytes } = plant.process;
  const {
    estimate,
    estimate_low: low,
    estimate_high: high,
    setpoint,
    [controlled.key]: online,
  } = trends.series;
  const results = resultsOf(
    trends,
    Object.keys(analytes).find((name) => analytes[name].key === controlled.key),
  );
  const column = (key) => forecast.map((point) => point[key]);
  const ahead = column("at").map(wall);
  const traces = [
    low && high && band("90 % band", x, low.min, high.max),
    online && withPeaks("On-line", x, online, { ink: "edge" }),
    setpoint && line("Set-point", x, setpoint.mean, { ink: "muted", dash: "dash", stepped: true }),
    estimate && line("Estimate", x, estimate.mean),
    forecast.length > 1 && [
      { ...band("Forecast band", ahead, column("low"), column("high")), showlegend: false },
      line("Forecast at this feed", ahead, column("value"), { dash: "dot" }),
    ],
    results.length > 0 && labPoints(results),
  ];
  return { title: titled(controlled), traces: traces.flat().filter(Boolean), main: true };
}

export function feedPanels({ series: { feed_ml_min: feed, shadow_ml_min: shadow } }, x) {
  if (!plant.process.feed || !feed) return [];
  const [mean, min, max] = [feed.mean, feed.min, feed.max].map((flows) => flows.map(inFlowUnit));
  const traces = withPeaks("Feed", x, { mean, min, max }, { stepped: true });
  if (shadow) traces.push(line("Shadow law", x, shadow.mean.map(inFlowUnit), { ink: "edge", dash: "dash" }));
  const title = `Feed (${flowUnit().unit})${shadow ? "; dashed, the shadow law" : ""}`;
  return [{ title, traces, axis: FROM_ZERO }];
}

export function signalPanels({ series }, x) {
  const { signals, controlled } = plant.process;
  const gas = ["methane_nl_d", "gas_nl_d"].filter((name) => name in series).slice(0, 1);
  return [...Object.keys(signals), ...gas]
    .filter((name) => name in series && name !== controlled.key)
    .map((name) => {
      const level = series[name].mean.findLast((value) => value !== null);
      return {
        title: titled(series[name]),
        traces: withPeaks(sentence(series[name].label), x, series[name]),
        axis: { autorangeoptions: { include: [level * (1 - LEAST_SWING), level * (1 + LEAST_SWING)] } },
      };
    });
}

export function analytePanels(trends) {
  const { analytes, controlled } = plant.process;
  return Object.entries(analytes)
    .map(([name, quantity]) => [quantity, resultsOf(trends, name)])
    .filter(([quantity, results]) => results.length > 0 && quantity.key !== controlled.key)
    .map(([quantity, results]) => ({
      title: titled(quantity),
      traces: [{ ...labPoints(results), name: sentence(quantity.label) }],
      axis: FROM_ZERO,
    }));
}
