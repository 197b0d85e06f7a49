// The units in which people see the controlled variable and the lab's results. The API has its own.

import { amount, measured } from "./kit/words.js";
import { plant } from "./plant.js";

/** That of the config's set-point. */
export const levelUnit = () => plant.process.level_unit;

export const inLevelUnit = (value) =>
  value === null ? null : value / plant.process.controlled.units[levelUnit()];

/** A value of the controlled variable, with its unit. */
export const level = (value) => amount(inLevelUnit(value), levelUnit());

export const isControlled = (analyte) => plant.process.analytes[analyte]?.key === plant.process.controlled.key;

/** For any other analyte it is the one in which the lab last reported it, if that is a plain multiple. */
export function analyteUnit(analyte) {
  if (isControlled(analyte)) return levelUnit();
  const { unit, units } = plant.process.analytes[analyte];
  const last = plant.status.latest_results[analyte]?.entered?.unit;
  return units[last] && !last.startsWith("mL to ") ? last : unit;
}

export function inAnalyteUnit(result) {
  const quantity = plant.process.analytes[result.analyte];
  if (!quantity) return result; // the config no longer names it
  const unit = analyteUnit(result.analyte);
  const size = quantity.units[unit];
  return { ...result, unit, value: result.value / size, expected: result.expected && result.expected / size };
}

export const resultText = (result) => measured(inAnalyteUnit(result));
