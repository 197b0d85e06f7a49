// One form for all the results of a sample. Each analyte starts with the unit and dilution last used for it.

import { effect } from "../feed.js";
import { openDialog } from "../kit/dialog.js";
import { h } from "../kit/dom.js";
import { nodesOf, numberField, readAll, textField, timeField } from "../kit/fields.js";
import { tell } from "../kit/notice.js";
import { change, plant } from "../plant.js";
import { analyteUnit, typedOf } from "../units.js";
import { analysisFields } from "./result-fields.js";
import { describe, query } from "./results.js";

const ALWAYS_SHOWN = 4; // the first analytes; any other is in view once the lab has reported it

/** For a sample that was drawn, or else for any. */
export function enterSample(sample = {}, replicate = 1) {
  const latest = plant.status.latest_results;
  const rows = Object.keys(plant.process.analytes).map((analyte, index) => {
    const { unit, dilution } = typedOf(latest[analyte] ?? {}) ?? { unit: analyteUnit(analyte) };
    const usual = index < ALWAYS_SHOWN || analyte in latest;
    return { usual, ...analysisFields({ analyte, unit, dilution }, { optional: true }) };
  });
  const sampled = timeField("Sampled at", { value: sample.drawn_at });
  const more = {
    sample_id: textField("Sample id", { value: sample.sample_id, optional: true }),
    replicate: numberField("Replicate number", { value: replicate }),
    note: textField("Note", { optional: true }),
  };

  async function record() {
    const analyses = rows.map((row) => row.read()).filter(Boolean);
    if (!analyses.length) throw new Error("Type at least one result.");
    const { replicate, ...about } = readAll(more);
    const results = analyses.map((analysis) => ({ ...analysis, replicate }));
    const body = { ...about, sampled_at: sampled.read(), results };
    const answer = await change("POST", "/sample-results", { body });
    if (answer.created) return answer;
    const known = `This is already on record: ${answer.results.map(describe).join(", ")}.`;
    throw new Error(`${known} If it is an equal replicate, give it its own number.`);
  }

  const others = rows.filter(({ usual }) => !usual);
  const content = [
    nodesOf(rows.filter(({ usual }) => usual)),
    others.length > 0 && h("details", h("summary", "Other analytes"), h("div.stack", nodesOf(others))),
    sampled.node,
    h(
      "details",
      { open: replicate > 1 },
      h("summary", "Sample id, replicate, note"),
      h("div.pairs", nodesOf(more)),
    ),
  ];
  openDialog(sample.sample_id ? `Results of ${sample.sample_id}` : "Results of a sample", content, {
    Record: async () => conclude(await record()),
    async "Record, then a replicate"() {
      const answer = await record();
      const [first] = answer.results;
      enterSample({ sample_id: first.sample_id, drawn_at: first.sampled_at }, first.replicate + 1);
      conclude(answer);
    },
  });
}

function conclude({ results, ...feed }) {
  const fresh = results.filter((result) => result.new);
  const queried = fresh.find(({ status }) => status === "queried");
  if (queried) return query({ ...queried, ...feed });
  const recorded = `Recorded ${fresh.map(describe).join(", ")}${fresh[0].steers ? "" : ", too old to steer"}.`;
  const known = fresh.length < results.length ? " The rest was on record already." : "";
  return tell(`${recorded}${known} ${effect(feed)}`);
}
