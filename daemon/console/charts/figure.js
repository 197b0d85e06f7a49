// Panels stacked on one time axis, beneath a strip for the marks.

import { DAY, ms, wall } from "../kit/time.js";
import { number } from "../kit/words.js";
import { clamp, scaleOf } from "./scale.js";
import { colour, escaped, markColour, markSymbols } from "./traces.js";

const PX = { marks: 14, title: 30, main: 170, other: 76, head: 52, axis: 36, letter: 9, titleWidth: 200 };
const PHASE_SHADE = "rgba(128, 138, 148, 0.07)";
const RULED = ["trip", "setpoint", "mode"]; // marks that are drawn through every panel
const MOST_PANELS_IN_VIEW = 4; // with more, the time axis is at the top as well
const MOST_RULES = 20; // more would hide the data
const TICK_FORMATS = [
  { dtickrange: [null, DAY - 1], value: "%H:%M\n%a %-d %b" },
  { dtickrange: [DAY, 27 * DAY], value: "%-d %b\n%Y" },
  { dtickrange: [27 * DAY, null], value: "%b\n%Y" },
];

const heightOf = (panel) => (panel.main ? PX.main : PX.other);

/** Plotly's data and layout, for the period from `start` to `end`, with the marks and phases of GET /trends. */
export function figure(panels, { marks, phases }, start, end) {
  const total = panels.reduce((sum, panel) => sum + PX.title + heightOf(panel), PX.marks);
  const layout = frame(total, start, end);
  const data = [{ ...markSymbols(marks), showlegend: false }];
  const ruled = marks.filter(({ kind }) => RULED.includes(kind));
  layout.shapes = ruled.length > MOST_RULES ? [] : ruled.map((mark) => rule(mark, layout.yaxis.domain[0]));
  const shown = phases.filter((phase) => ms(phase.end) > ms(start));
  layout.shapes.push(...shown.map((phase, n) => phaseBand(phase, n, start, end, layout.yaxis.domain[0])));

  let floor = total - PX.marks;
  panels.forEach((panel, index) => {
    const [axis, top] = [index + 2, floor - PX.title];
    floor = top - heightOf(panel);
    const { range, beyond } = scaleOf(panel);
    const yref = `y${axis}`;
    const remark = beyond ? `; off the scale in places, ${beyond.map(number).join(" to ")}` : "";
    const limits = (panel.limits ?? []).filter(({ level }) => clamp(level, range) === level);
    layout[`yaxis${axis}`] = valueAxis(panel, [floor / total, top / total], range);
    layout.annotations.push(title(panel.title, remark, top / total));
    layout.annotations.push(...panel.traces.flatMap((trace) => strays(trace, range, yref)));
    layout.shapes.push(...limits.map((limit) => limitLine(limit, range, yref)));
    data.push(...panel.traces.map((trace) => ({ ...placed(trace, panel, range), yaxis: yref })));
  });
  if (panels.length > MOST_PANELS_IN_VIEW) {
    // Left to follow the axis beneath, Plotly rounds its ticks to the wrong days.
    const above = {
      overlaying: "x",
      tickmode: "auto",
      side: "top",
      position: 1,
      showgrid: false,
      fixedrange: true,
    };
    layout.xaxis2 = { ...structuredClone(layout.xaxis), ...above };
    layout.margin.t += PX.axis;
    layout.height += PX.axis;
    data.push({ x: [wall(start)], y: [null], xaxis: "x2", showlegend: false, hoverinfo: "skip" });
  }
  return { data, layout };
}

/** A line says its unit under the pointer. A point that is off the scale stands at the edge. */
function placed(trace, { main, unit }, range) {
  const changes =
    trace.mode === "markers"
      ? { y: trace.y.map((y) => clamp(y, range)) }
      : { text: trace.text?.map((text) => `${text} ${escaped(unit ?? "")}`) };
  return { showlegend: Boolean(main), ...trace, ...changes };
}

/** The values of the points that stand at the edge. */
function strays({ mode, x, y }, range, yref) {
  const label = (value, n) => ({
    x: x[n],
    y: clamp(value, range),
    yref,
    text: `${number(value)} ${value > range[1] ? "↑" : "↓"}`,
    xanchor: "right",
    xshift: -6,
    showarrow: false,
  });
  return mode === "markers"
    ? y.flatMap((value, n) => (clamp(value, range) === value ? [] : label(value, n)))
    : [];
}

function limitLine({ kind, level }, [low, high], yref) {
  const color = markColour({ kind });
  const yanchor = level > (low + high) / 2 ? "top" : "bottom";
  const textposition = kind === "trip" ? "start" : "middle"; // so that close limits do not overprint
  return {
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    yref,
    y0: level,
    y1: level,
    line: { color, width: 1, dash: "dash" },
    label: { text: `${kind} at ${level}`, textposition, yanchor, font: { size: 11 } },
  };
}

function frame(total, start, end) {
  return {
    height: PX.head + total + PX.axis,
    margin: { t: PX.head, r: 16, b: PX.axis, l: 48 },
    font: { family: getComputedStyle(document.body).fontFamily, color: colour("muted"), size: 12 },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    separators: ".\u202f", // a comma may be taken for a decimal mark
    showlegend: true,
    legend: {
      orientation: "h",
      yref: "container",
      y: 1,
      yanchor: "top",
      itemclick: false,
      itemdoubleclick: false,
    },
    hovermode: "x unified",
    hoversubplots: "axis",
    hoverlabel: { bgcolor: colour("card"), font: { color: colour("ink") }, namelength: -1 },
    annotations: [],
    xaxis: {
      type: "date",
      range: [wall(start), wall(end)],
      anchor: "free",
      position: 0,
      ticks: "outside",
      gridcolor: colour("page"),
      tickangle: 0,
      tickformatstops: TICK_FORMATS,
      hoverformat: "%a %-d %b %Y %H:%M",
      spikemode: "across",
      spikethickness: 1,
    },
    yaxis: { domain: [1 - PX.marks / total, 1], visible: false, fixedrange: true },
  };
}

function valueAxis(panel, domain, range) {
  return {
    domain,
    fixedrange: true,
    range,
    ticklabelstandoff: 6,
    exponentformat: "none",
    automargin: "left",
    nticks: panel.main ? 7 : 5,
    gridcolor: colour("rule"),
    zerolinecolor: colour("edge"),
  };
}

function title(text, remark, y) {
  const place = { xref: "paper", x: 0, xanchor: "left", yref: "paper", y, yanchor: "bottom" };
  return {
    ...place,
    text: escaped(text).replace(/^[^(]+/, "<b>$&</b>") + remark,
    showarrow: false,
    font: { color: colour("ink"), size: 12 },
  };
}

/** Every other phase is shaded. One with no room for its name beside the plot's title has only its mark. */
function phaseBand(phase, number, start, end, top) {
  const from = Math.max(ms(phase.start), ms(start));
  const across = (moment) => (innerWidth * (moment - ms(start))) / (ms(end) - ms(start));
  const room = across(ms(phase.end)) - Math.max(across(from), PX.titleWidth);
  const named = room > PX.letter * phase.name.length;
  return {
    type: "rect",
    x0: wall(from),
    x1: wall(phase.end),
    yref: "paper",
    y0: 0,
    y1: top,
    layer: "below",
    line: { width: 0 },
    fillcolor: number % 2 ? "transparent" : PHASE_SHADE,
    label: { text: named ? escaped(phase.name) : "", textposition: "top right", font: { size: 12 } },
  };
}

function rule(mark, top) {
  const line = { color: markColour(mark), width: 1, dash: "dot" };
  return {
    type: "line",
    x0: wall(mark.at),
    x1: wall(mark.at),
    yref: "paper",
    y0: 0,
    y1: top,
    layer: "below",
    line,
  };
}
