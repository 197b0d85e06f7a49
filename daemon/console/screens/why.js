// Why the feed is what it is: what was asked for, which guards cut it, and on what evidence.

import { flow } from "../feed.js";
import { h } from "../kit/dom.js";
import { card, flag, hint } from "../kit/widgets.js";
import { count, sentence } from "../kit/words.js";
import { fromNow, plant } from "../plant.js";

const VERDICTS = {
  fine: () => "Fine",
  violated: () => flag("medium", "Acting"),
  unknown: () => flag("unknown", "Cannot tell"),
  off: () => flag("low", "Off"),
};

const evidence = (guard) =>
  hint(sentence(guard.evidence), guard.evidence_at && ` (${fromNow(guard.evidence_at)})`);

const line = (what, outcome, ...detail) => h("li.step", h("span", what), h("strong", outcome), detail);

export const guardLine = (guard) => line(guard.label, VERDICTS[guard.verdict](), evidence(guard));

export const queriedMayLower = () => plant.status.state === "automatic" && plant.status.queried.length > 0;

export function whyThisFeed() {
  const { status } = plant;
  const cuts = (guard) => guard.allows_ml_min !== null;
  const acting = status.guards.filter((guard) => cuts(guard) || guard.verdict === "violated");
  const running = ["automatic", "manual"].includes(status.state) && status.asked_ml_min !== null;
  const step = (guard) =>
    running && cuts(guard)
      ? line(guard.label, flag("medium", `allows ${flow(guard.allows_ml_min)}`), evidence(guard))
      : guardLine(guard);
  const caution = queriedMayLower() && hint("It may be asking for less until the queried result is answered");
  return card(
    "Why this feed",
    h(
      "ul",
      running && line("Asked for", flow(status.asked_ml_min), hint(status.asked_explanation), caution),
      acting.map(step),
      line("Sent to the pump", flow(status.feed_ml_min), hint(outcome(running))),
    ),
    tally(),
    missingGuards(false),
  );
}

function outcome(running) {
  const { reason, asked_reason: asked, explanation, usual_ml_min: usual } = plant.status;
  if (!running) return explanation;
  return reason === asked ? "No guard has changed it" : `${explanation}. The usual feed is ${flow(usual)}`;
}

function tally() {
  const { guards } = plant.status;
  const having = (verdict, words) => {
    const found = guards.filter((guard) => guard.verdict === verdict).length;
    return found > 0 && `${found} ${words}`;
  };
  const parts = [
    having("violated", "acting"),
    having("fine", "fine"),
    having("unknown", "cannot tell"),
    having("off", "off"),
  ];
  const link = h("a", { href: "#control" }, count(guards.length, "guard"));
  return hint(link, ": ", parts.filter(Boolean).join(", "));
}

/** What the reactor is not protected against, for want of vital sensors or of the others. */
export const missingGuards = (vital) =>
  plant.process.missing_sensors
    .filter((sensor) => sensor.vital === vital)
    .map(({ label }) => h("p.remark", flag("unknown", `No ${label} guard`), ": no sensor is set up"));

export function guardsOff() {
  const { guards } = plant.status;
  return (
    guards.length > 0 &&
    guards.every(({ verdict }) => verdict === "off") &&
    h("p", flag("high", "Every guard is off"))
  );
}
