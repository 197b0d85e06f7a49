// The ways to tell the importer what a file does not say. Each gives `answer` a query parameter and its value.

import { h } from "../kit/dom.js";
import { ask } from "../kit/dialog.js";
import { asChoices, choiceField, textField } from "../kit/fields.js";
import { actions, button } from "../kit/widgets.js";
import { sentence } from "../kit/words.js";
import { analyteChoices, analyteLabel } from "./result-fields.js";

/** By query parameter: what to call it, and an example of its value. */
export const OPTIONS = {
  timezone: ["Time zone of the file", "America/Mexico_City"],
  date_order: ["Order of dates", "dmy"],
  swapped_dates: ["Dates that a spreadsheet swapped", "restore"],
  year: ["Year of the first row", "2026"],
  time_of_day: ["Usual sampling time", "08:00"],
  delay: ["From sampling to analysis", "5h"],
  start: ["Date of day 0", "2026-03-02"],
  repeated_hour: ["Hour that came twice", "first"],
  decimal: ["Decimal mark", "comma"],
  unit: ["Unit", "mg/L"],
  dilution: ["Dilution factor", "included"],
  vial_range: ["Vial range in mg/L", "20-1500"],
  column: ["Column", "cod=Outlet"],
  only: ["Only rows with", "Reactor=R1"],
  reactors: ["Reactors in the file", "one"],
  skip_row: ["Leave out row", "12"],
  sheet: ["Sheet", "Results"],
  encoding: ["Encoding", "cp1251"],
  table: ["Table", "1"],
  answers: ["Saved answers", "Weekly sheet"],
  changed: ["Changed results", "correct"],
};

const CAPTIONS = {
  date_order: { dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  dilution: { included: "Already included", multiply: "Multiply by it" },
  swapped_dates: { restore: "Swap them back", keep: "They are right" },
  reactors: { one: "All one reactor" },
  changed: { add: "Keep the old too", skip: "Correct nothing" },
};
const ROLES = {
  date: "Date",
  time: "Time",
  sample_id: "Sample id",
  note: "Note",
  ignore: "Nothing: ignore it",
};

/** A column that is given by its number is shown by its header, where `headers` are known. */
export function captionOf(option, value, headers = []) {
  const [, role, number] = (option === "column" && value.match(/^(\w+)=(\d+)$/)) || [];
  const header = headers[number - 1];
  if (header) return `“${header}” (${number}) as ${ROLES[role] ?? analyteLabel(role)}`;
  return CAPTIONS[option]?.[value] ?? value.replaceAll("|", " and ");
}

/** The importer's remarks name the command line's flags. */
export const inConsoleWords = (text) =>
  sentence(text).replace(/(?<= )--([a-z-]+)/g, (flag, name) => {
    const option = OPTIONS[name.replaceAll("-", "_")];
    return option ? `the setting “${option[0]}”` : flag;
  });

/** Without its advice on flags, since buttons follow. */
const withoutFlags = (detail) =>
  detail
    .replace(/ \(--[^)]*\)/g, "")
    .split(/(?<=\.) (?=[A-Z])/)
    .filter((part, n) => n === 0 || !/ --[a-z]/.test(part))
    .join(" ");

export function question({ detail, option, choices = [], headers = [] }, answer) {
  const choice = (value) =>
    button(option === "skip_row" ? `Leave out row ${value}` : captionOf(option, value, headers), () =>
      answer(option, value),
    );
  const open = option && option !== "column" && !choices.length;
  return [
    h("p.complaint", { role: "alert" }, inConsoleWords(option ? withoutFlags(detail) : detail)),
    option && choices.length > 0 && h("p", h("strong", `${OPTIONS[option][0]}:`)),
    actions(
      choices.map(choice),
      detail.includes("--reactors one") && button(CAPTIONS.reactors.one, () => answer("reactors", "one")),
      open &&
        button(`Give: ${OPTIONS[option][0].toLowerCase()}`, () => giveOption(option, answer), "primary"),
      adjustments(headers, answer),
    ),
  ];
}

/** What can be changed about any file, whether or not it was refused. */
export const adjustments = (headers, answer) => [
  headers.length > 0 && button("Map a column", () => mapColumn(headers, answer), "quiet"),
  button("Other setting", () => giveAnyOption(answer), "quiet"),
];

function giveOption(option, answer) {
  const [label, example] = OPTIONS[option];
  ask(label, {
    intro: `For example, ${example}.`,
    fields: { value: textField(label) },
    verb: "Read again",
    action: ({ value }) => answer(option, value),
  });
}

function giveAnyOption(answer) {
  const settings = asChoices(Object.keys(OPTIONS), (option) => OPTIONS[option][0]);
  ask("How to read the file", {
    fields: { option: choiceField("Setting", settings) },
    verb: "Next",
    action: ({ option }) => giveOption(option, answer),
  });
}

function mapColumn(headers, answer) {
  const columns = Object.fromEntries(headers.map((header, n) => [n + 1, `${n + 1}: ${header}`]));
  ask("Map a column", {
    fields: {
      column: choiceField("Column", columns),
      role: choiceField("Holds", { ...analyteChoices(), ...ROLES }),
    },
    verb: "Read again",
    action: ({ column, role }) => answer("column", `${role}=${column}`),
  });
}
