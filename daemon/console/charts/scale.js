// What a panel's axis spans, so that neither an outlier nor a wide band flattens the rest.
// The report follows the same rule, in daemon/reporting/axes.py.

const TAIL = 0.1; // the bulk of the values is all but this share at each end
const FEWEST_FOR_A_BULK = 5;
const FAR = 4; // times the spread of the bulk, or its level if that is more
const LEAST_SPREAD = 0.3; // of the level, when shading is given room
const LEAST_SWING = 0.05; // of the level, so that a signal's noise does not fill the plot
const MARGIN = 0.08;

export const clamp = (value, [low, high]) => Math.min(Math.max(value, low), high);

/** A trace's `meta.loose` says of each point that it may widen the axis only a little, as shading may. */
function pointsOf(traces, loose) {
  const isLoose = (trace, n) => Boolean(trace.fill || trace.meta?.loose[n]);
  const points = traces.flatMap((trace) =>
    trace.y.filter((y, n) => y !== null && isLoose(trace, n) === loose),
  );
  return points.sort((a, b) => a - b);
}

/** `beyond` has the ends of the values, if some are off the scale. A `whole` panel leaves none off. */
export function scaleOf({ traces, limits = [], fromZero, whole }) {
  const [firm, shading] = [pointsOf(traces, false), pointsOf(traces, true)];
  const values = firm.length ? firm : shading;
  if (!values.length) return { range: [0, 1] };
  const tail = values.length < FEWEST_FOR_A_BULK ? 0 : Math.ceil(values.length * TAIL);
  const [first, last] = [values[tail], values.at(-1 - tail)];
  const reach = FAR * Math.max(last - first, Math.abs(last));
  const isNear = (value) => first - reach <= value && value <= last + reach;
  const near = whole || !reach ? values : values.filter(isNear);
  const [low, high] = [near[0], near.at(-1)];
  const room = whole ? Infinity : Math.max(high - low, LEAST_SPREAD * Math.abs(high)) / 2;
  const middle = (low + high) / 2;
  const levels = limits.map(({ level }) => level).sort((a, b) => Math.abs(a - middle) - Math.abs(b - middle));
  const ends = [
    low,
    high,
    middle * (1 - LEAST_SWING),
    middle * (1 + LEAST_SWING),
    ...[shading[0] ?? low, shading.at(-1) ?? high].map((end) => clamp(end, [low - room, high + room])),
    ...levels.slice(0, 1).filter(isNear),
    ...(fromZero ? [0] : []),
  ];
  const [bottom, top] = [Math.min(...ends), Math.max(...ends)];
  const margin = MARGIN * (top - bottom || 1);
  return {
    range: [bottom === 0 ? 0 : bottom - margin, top + margin],
    beyond: near.length < values.length && [values[0], values.at(-1)],
  };
}
