// The audit trail, and every change of the feed with its reason.

import { flow } from "../feed.js";
import { addNote } from "../forms/upkeep.js";
import { h } from "../kit/dom.js";
import { choiceField } from "../kit/fields.js";
import { actions, button, card, table } from "../kit/widgets.js";
import { at, may, plant } from "../plant.js";
import { pager } from "./pager.js";

const KINDS = {
  "": "Everything",
  change: "Changes",
  alarm: "Alarms",
  lab: "Lab",
  note: "Notes",
  config: "Configuration",
  service: "Starts and stops",
};

export function log() {
  const trail = pager({
    path: "/audit",
    key: "entries",
    filters: { kind: choiceField("Show", KINDS) },
    render: (entries) => table(["When", "Who", "What", "Details"], entries.map(entryRow)),
  });
  const feed = pager({
    path: "/feed-changes",
    key: "changes",
    render: (changes) => table(["When", "Feed", "Why"], changes.map(feedRow)),
  });
  const note = may("technician") && actions(button("Add a note", addNote));
  return {
    node: h(
      "div.stack",
      card("Audit trail", note, trail.node),
      plant.process.feed && card("Feed changes", feed.node),
    ),
    update: () => [trail, feed].forEach((list) => list.update()),
  };
}

const entryRow = (entry) => ({
  key: entry.id,
  cells: [
    h("time", at(entry.at)),
    entry.actor ?? "digesterd",
    h("strong", entry.title),
    entry.details && h("p.written", entry.details),
  ],
});

const feedRow = (change) => ({
  cells: [h("time", at(change.at)), flow(change.feed_ml_min), change.explanation],
});
