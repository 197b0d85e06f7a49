// Lines, bands and points, as Plotly wants them. Times are on the plant's clock.

import { wall } from "../kit/time.js";
import { measured, number } from "../kit/words.js";

const MOST_CHARACTERS = 60;
const RANGE_SYMBOLS = { within: "circle", over: "triangle-up", under: "triangle-down" };

/** By kind of mark: its name and its symbol. */
export const MARKS = {
  trip: ["Trip", "◆"],
  alarm: ["Alarm", "▲"],
  setpoint: ["Set-point", "◎"],
  mode: ["Mode", "■"],
  note: ["Note", "✎"],
  change: ["Change", "□"],
  config: ["Configuration", "□"],
};

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** Plotly reads some HTML in any text. */
export const escaped = (text) => text.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

const brief = (text) => escaped(text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text);

/** A null is a gap. */
export function line(name, x, y, { ink = "ink", dash, stepped } = {}) {
  return {
    name: escaped(name),
    x,
    y,
    mode: "lines",
    line: { color: colour(ink), width: 1.5, dash, shape: stepped ? "hvh" : "linear" },
    text: y.map(number),
    hovertemplate: "%{text}",
  };
}

/** An outline for each stretch between gaps, since a fill to the next trace would bridge them. */
export function band(name, x, low, high) {
  const stretches = [[]];
  x.forEach((_, n) => (low[n] === null || high[n] === null ? stretches.push([]) : stretches.at(-1).push(n)));
  const outline = (out, back) =>
    stretches
      .filter((stretch) => stretch.length)
      .flatMap((stretch) => [...stretch.map((n) => out[n]), ...stretch.map((n) => back[n]).reverse(), null]);
  return {
    name,
    x: outline(x, x),
    y: outline(low, high),
    mode: "none",
    fill: "toself",
    fillcolor: colour("band"),
    hoverinfo: "skip",
  };
}

/** The mean, in a shading that reaches the peaks. It has an edge, or a lone peak would be too thin to see. */
export function withPeaks(name, x, { mean, min, max }, look) {
  const edge = { mode: "lines", line: { color: colour("edge"), width: 0.5, simplify: false } };
  return [{ ...band(`${name}, peaks`, x, min, max), ...edge, showlegend: false }, line(name, x, mean, look)];
}

export function labPoints(results) {
  const queried = (result) => result.status === "queried";
  const caption = (result) => [measured(result), result.sample_id, queried(result) && "queried"];
  return {
    name: "Lab",
    x: results.map((result) => wall(result.sampled_at)),
    y: results.map((result) => result.value),
    mode: "markers",
    meta: { loose: results.map(queried) },
    cliponaxis: false,
    marker: {
      size: results.length > 100 ? 5 : 9,
      opacity: 1,
      symbol: results.map((result) => (queried(result) ? "x" : RANGE_SYMBOLS[result.range])),
      color: results.map((result) => colour(queried(result) ? "medium" : "ink")),
      line: { color: colour("card"), width: 1 },
    },
    text: results.map((result) => brief(caption(result).filter(Boolean).join(", ").trim())),
    hovertemplate: "%{text}",
  };
}

export const markText = ({ text, count }) => (count > 1 ? `${text} (and ${count - 1} more)` : text);
export const markColour = ({ kind }) => colour({ trip: "high", alarm: "medium" }[kind] ?? "muted");

export function markSymbols(marks) {
  return {
    name: "Event",
    x: marks.map((mark) => wall(mark.at)),
    y: marks.map(() => 0),
    mode: "text",
    cliponaxis: false,
    text: marks.map((mark) => MARKS[mark.kind][1]),
    textfont: { size: 15, color: marks.map(markColour) },
    hovertext: marks.map((mark) => brief(markText(mark))),
    hovertemplate: "%{hovertext}<extra></extra>",
  };
}
