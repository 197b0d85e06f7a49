// The units in which people see the plant's numbers. The daemon chooses them, and the API has its own.

import { amount, measured } from "./kit/words.js";
import { plant } from "./plant.js";

/** `{ unit, size }` of a series, by its name in the trends. `size` is in the API's unit. */
export const unitOf = (name) => plant.status.shown_units.series[name];

export const inUnitOf = (name) => (value) => (value === null ? null : value / unitOf(name).size);

export const levelUnit = () => unitOf("setpoint").unit;
export const inLevelUnit = inUnitOf("setpoint");

/** A value of the controlled variable, with its unit. */
export const level = (value) => amount(inLevelUnit(value), levelUnit());

export const isControlled = (analyte) => plant.process.analytes[analyte]?.key === plant.process.controlled.key;

export const analyteUnit = (analyte) => plant.status.shown_units.analytes[analyte].unit;

export function inAnalyteUnit(result) {
  const shown = plant.status.shown_units.analytes[result.analyte];
  if (!shown) return result; // the config no longer names it
  const { unit, size } = shown;
  return { ...result, unit, value: result.value / size, expected: result.expected && result.expected / size };
}

/** What a person typed, if anything. An import enters its values in the API's unit, whatever the file had. */
export const typedOf = ({ entered, imported, unit }) => (imported && entered?.unit === unit ? null : entered);

export const resultText = (result) => measured(inAnalyteUnit(result));
