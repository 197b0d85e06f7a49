// What the console knows of the plant, kept up to date by asking the daemon every second.

import { get, isStalled, request } from "./kit/api.js";
import { relative, useZone, when } from "./kit/time.js";

export const ROLES = ["viewer", "technician", "operator"];
const POLL_MS = 1000;
const PATIENCE_S = 3;
const MISSES_ALLOWED = 1; // as when the browser itself was too busy to listen

export const plant = {
  caller: null, // GET /session
  process: null, // GET /process
  status: null, // GET /status
  silentMs: 0, // for how long contact has been lost, if it has
  stalled: false, // the daemon answers, but its control loop does not run
  changes: 0, // made from this page; one more makes every list stale
};

export const may = (role) => ROLES.indexOf(plant.caller.role) >= ROLES.indexOf(role);
/** Also while the feed is stopped, when the status gives that as the state. */
export const isTripped = () => plant.status.alarms.some(({ latched }) => latched);
/** With the feed off, a forecast "at this feed" says nothing of use. */
export const forecastAhead = () =>
  plant.process.feed && !plant.status.feed_ml_min ? [] : plant.status.forecast;
export const at = (moment) => when(moment, plant.status.now);
export const fromNow = (moment) => relative(moment, plant.status.now);

let onUpdate;
let heardAt = Date.now();
let misses = 0;
let lastPoll = Promise.resolve();

async function survey() {
  const soon = (path) => request("GET", path, { patienceS: PATIENCE_S });
  const health = isStalled(PATIENCE_S);
  try {
    // After any silence the daemon may have been restarted, with another config.
    if (misses || !plant.process) {
      [plant.caller, plant.process] = await Promise.all([soon("/session"), soon("/process")]);
      useZone(plant.process.timezone);
    }
    plant.status = await soon("/status");
    [misses, heardAt] = [0, Date.now()];
  } catch (error) {
    if (error.status === 401) location.reload();
    misses += 1;
  }
  plant.stalled = await health;
  plant.silentMs = misses > MISSES_ALLOWED ? Date.now() - heardAt : 0;
  onUpdate();
}

// One at a time, so that an older status never replaces a newer.
const poll = () => (lastPoll = lastPoll.then(survey).catch(reportError));

export async function watch(listener) {
  onUpdate = listener;
  for (;;) {
    await poll();
    await new Promise((wake) => setTimeout(wake, POLL_MS));
  }
}

/** Make a change, and give the daemon's answer once the screen shows it. */
export async function change(method, path, options) {
  const answer = await request(method, path, options);
  plant.changes += 1;
  await poll();
  return answer;
}

/**
 * For what is too costly to fetch every second. The function that this gives can be called at every update:
 * it fetches after a change, when the query differs by more than the passing of time, and otherwise only
 * every so often. `query` is given the plant's time.
 */
export function fetcher({ path, everyMs, query, onAnswer, onFailure }) {
  let asked, askedAt;
  let waiting = 0;
  return async () => {
    const question = JSON.stringify([plant.changes, query(0)]);
    if (question === asked && (waiting || document.hidden || performance.now() - askedAt < everyMs)) return;
    [asked, askedAt] = [question, performance.now()];
    waiting += 1;
    try {
      const answer = await get(path, query(Date.parse(plant.status.now)));
      if (question === asked) await onAnswer(answer);
    } catch (error) {
      if (question === asked) onFailure(error);
    }
    waiting -= 1;
  };
}
