// Numbers and names as people read and type them.

const THIN_SPACE = "\u202f";
const BOUNDS = { over: "> ", above: "> ", under: "< ", below: "< " };

// A suffix comes before any shorter one that it ends with.
const UNITS = {
  _ml_min: "mL/min",
  _mg_l: "mg/L",
  _mg_l_d: "mg/L/d",
  _g_l: "g/L",
  _g_l_d: "g/L/d",
  _g_m3: "g/m3",
  _per_day: "1/d",
  _percent: "%",
  _l: "L",
};
const SPELLINGS = { cod: "COD", vfa: "VFA", ph: "pH" };

// Thousands are set apart by a space, since a comma may be taken for a decimal mark.
const grouped = (digits) =>
  digits.replace(/^-?\d{5,}/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, THIN_SPACE));

/** A reading, to three figures and at most three decimals. */
export function number(value) {
  if (value == null) return "–";
  if (Math.abs(value) < 0.0005) return "0";
  const exponent = Math.floor(Math.log10(Math.abs(Number(value.toPrecision(3)))));
  return grouped(value.toFixed(Math.min(Math.max(2 - exponent, 0), 3)));
}

/** A number that somebody gave, with all the figures that they gave. */
export const exact = (value) => grouped(String(Number(value.toPrecision(7))));

export const amount = (value, unit) => `${number(value)} ${unit.replace(/^1\//, "/")}`.trim();

const LARGE_L = 10_000;
export const volume = (litres) => (litres < LARGE_L ? amount(litres, "L") : amount(litres / 1000, "m3"));

/** A lab result, or a row of a lab file, to the four figures that a photometer gives. */
export function measured({ value, unit, range, bound }) {
  const rounded = value < 1000 ? Number(value.toPrecision(4)) : Math.round(value);
  return `${BOUNDS[range ?? bound] ?? ""}${exact(rounded)} ${unit}`;
}

/** A point or a comma is always the decimal mark. Null if the text is not a number. */
export function parseNumber(text) {
  const digits = text
    .trim()
    .replace(/(?<=\d)\s(?=\d{3}(\D|$))/g, "")
    .replace(",", ".");
  return /^(\d+\.?\d*|\.\d+)$/.test(digits) ? Number(digits) : null;
}

/** What a number such as 1,520 is if its mark sets off thousands. Null if it cannot. */
export const thousandsReading = (text) =>
  /^[1-9]\d{0,2}[.,]\d{3}$/.test(text.trim()) ? Number(text.replace(/[.,]/, "")) : null;

/** With a capital, unless it begins with a name such as pH or sample_id. */
export const sentence = (text) =>
  text.replace(/^[a-z](?=[a-z-]*([ ,:]|$))/, (letter) => letter.toUpperCase());

export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

export const spelled = (key) =>
  sentence(
    key
      .split("_")
      .map((word) => SPELLINGS[word] ?? word)
      .join(" "),
  );

/** The label and unit in a key such as `biomass_mg_l`. */
export function describeKey(key) {
  const suffix = Object.keys(UNITS).find((each) => key.endsWith(each));
  return { label: spelled(suffix ? key.slice(0, -suffix.length) : key), unit: UNITS[suffix] ?? "" };
}
