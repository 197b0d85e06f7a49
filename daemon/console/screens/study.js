// The programme: the present phase, those that have ended, and the plan for the rest.
// Edits go into a draft, which the daemon checks at each change. Nothing runs until the draft is applied.

import { applyDraft, pause, resume, skip, writePhase } from "../forms/phases.js";
import { address, request } from "../kit/api.js";
import { h, show } from "../kit/dom.js";
import { actions, button, card, facts, flag, hint, item } from "../kit/widgets.js";
import { number, sentence, volume } from "../kit/words.js";
import { at, fetcher, may, plant } from "../plant.js";

const REFRESH_MS = 2000;
const STAYS_IN_FORCE = "The present law and target stay in force.";
const WHAT_IT_IS =
  "A programme is a list of phases, such as a start-up and then rising loads. Once an operator has added and " +
  "applied them, digesterd runs them in turn, and the report gives the steady state of each.";
const inDays = (days) => `${days.toFixed(1)} days`;
const phasesOf = (plan) => plan.phases.map(({ phase }) => phase);

export function study() {
  const node = h("div.stack");
  let programme, failure;
  let draft = null; // the plan of the edited phases

  const refresh = fetcher({
    path: "/programme",
    everyMs: REFRESH_MS,
    query: () => ({}),
    onAnswer(answer) {
      [programme, failure] = [answer, null];
      draw();
    },
    onFailure(error) {
      failure = error.message;
      draw();
    },
  });

  async function redraft(change) {
    const before = phasesOf(draft ?? programme.plan);
    const phases = change(before);
    const plan = await request("POST", "/programme/check", { body: { phases } });
    // A phase may have ended since it was drafted. Only a name that has just been typed is a mistake.
    const reused = plan.already_run.find((name) => !before.some((phase) => phase.name === name));
    if (reused) throw new Error(`${reused} has already been run. To repeat it, give it another name.`);
    setDraft(plan);
  }

  function setDraft(plan) {
    draft = plan;
    draw();
  }

  const discard = () => setDraft(null);

  function planned({ phase, description, days, feed_l: litres, rough, warnings }, index) {
    const present = phase.name === programme.present?.name;
    const likely = () => `${rough ? "Perhaps" : "About"} ${inDays(days)} and ${volume(litres)} of feed`;
    const content = [
      h("p", h("strong", phase.name), present && " (present)"),
      h("p", sentence(description)),
      days !== null && hint(likely()),
      warnings.map((text) => h("p", flag("low", text))),
    ];
    const edit = () => writePhase(phase, (edited) => redraft((all) => all.with(index, edited)));
    const earlier = () => redraft((all) => all.toSpliced(index - 1, 2, all[index], all[index - 1]));
    const remove = () => redraft((all) => all.toSpliced(index, 1));
    const buttons = [
      index > 0 && button("Earlier", earlier, "quiet"),
      button("Edit", edit, "quiet"),
      button("Remove", remove, "quiet"),
    ];
    return item(phase.name, content, may("operator") && buttons);
  }

  function planCard() {
    const plan = draft ?? programme.plan;
    const open = plan.phases.some(({ days }) => days === null) ? ", besides what an operator ends" : "";
    const total = `In all about ${inDays(plan.days)} and ${volume(plan.feed_l)} of feed${open}.`;
    const add = () => writePhase({}, (phase) => redraft((all) => [...all, phase]));
    const apply = () => applyDraft(phasesOf(draft), consequence(programme, draft), discard);
    return card(
      draft ? "Draft" : "Phases to run",
      draft && h("p", flag("low", "These changes are not yet in force")),
      plan.phases.length ? [h("ul", plan.phases.map(planned)), hint(total)] : hint("No phase is planned."),
      may("operator") &&
        actions(
          draft && button("Apply", apply, "primary"),
          button("Add a phase", add),
          draft && button("Discard", discard, "quiet"),
        ),
    );
  }

  function draw() {
    const complaint = failure && h("p.complaint", `This may be out of date. ${failure}`);
    if (!plant.process.feed) return show(node, hint("This process is only watched, so it has no programme."));
    show(node, complaint, programme && [presentCard(programme), planCard(), endedCard(programme)]);
  }

  function update() {
    refresh();
    draw();
  }

  return { node, update };
}

function consequence({ present, plan }, draft) {
  const [first] = draft.phases;
  if (!first) return STAYS_IN_FORCE;
  const aim = ({ phase: { name, law, target, ramp } }) => JSON.stringify([name, law, target, ramp]);
  return present && plan.phases.length && aim(first) === aim(plan.phases[0])
    ? `${present.name} goes on.`
    : `${first.phase.name} begins at once: ${first.description}.`;
}

function presentCard(programme) {
  const { standing, present, plan } = programme;
  if (standing === "finished") return card("Programme", h("p.verdict", "Finished"), hint(STAYS_IN_FORCE));
  if (!present) return card("Programme", h("p.verdict", "None is running"), hint(WHAT_IT_IS));
  return card(
    "Programme",
    h("p.verdict", present.name),
    standing !== "running" && h("p", flag(standing === "paused" ? "low" : "medium", sentence(standing))),
    h("p", `It waits for ${present.waits_for}.`),
    facts(
      present.target && ["Target in force", present.target],
      ["Began", at(present.began_at)],
      ["Has run for", inDays(present.days)],
      ["Fed since the ramp", `${number(present.retentions)} retention times`],
    ),
    may("operator") &&
      actions(
        standing === "running" ? button("Pause", pause) : button("Resume", () => resume(programme), "primary"),
        button("End this phase", () => skip(present.name, plan.phases[1])),
        button("End the programme", () => applyDraft([], STAYS_IN_FORCE, () => {}), "quiet"),
      ),
  );
}

function endedCard({ ended }) {
  const line = ({ phase, description, began_at: began, ended_at: end, outcome }) =>
    item(phase.name, [
      h("p", h("strong", phase.name), outcome === "skipped" && " (ended early)"),
      h("p", sentence(description)),
      hint(`${at(began)} to ${at(end)}`),
    ]);
  const table = address("/export", { format: "xlsx", table: "phases" });
  const links = actions(
    h("a.button", { href: address("/report"), target: "_blank" }, "Open the report"),
    h("a.button", { href: table, download: "" }, "Table of phases (xlsx)"),
  );
  return ended.length > 0 && card("Ended", h("ul", ended.map(line)), links);
}
