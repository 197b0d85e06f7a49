// Requests to the daemon. The session's cookie goes with each.
// Addresses are relative, since a proxy may serve the console under a path of its own.

import { inFormWords } from "./refusals.js";

const LAST_STOP = "Digesterd-Last-Stop";

/** It shows the daemon that a request is the console's, whatever a proxy does to the Host header. */
export const OURS = { "X-Requested-With": "digesterd" };

/** The daemon's marks for its last stop: in the status now shown, and when the open form was opened. */
export const lastStop = { shown: null, atOpening: null };

/** The daemon said no, and changed nothing. `problem` is its whole answer. */
export class Refusal extends Error {
  constructor(status, problem, lastStop) {
    super(inFormWords(problem.detail ?? `refused, with status ${status}`));
    Object.assign(this, { status, problem, lastStop });
  }
}

/** In `query`, a list repeats its parameter, and an empty value is left out. */
export function address(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().map((value) => [name, value]),
  );
  const search = String(new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "")));
  return `api/v1${path}${search && "?"}${search}`;
}

/** `body` is a file, or else is sent as JSON. An answer has `created` if the daemon made something new. */
export async function request(method, path, { query, body, headers, patienceS = 30 } = {}) {
  const json = body !== undefined && !(body instanceof Blob);
  const mark = method !== "GET" && (lastStop.atOpening ?? lastStop.shown);
  let response, answer;
  try {
    response = await fetch(address(path, query), {
      method,
      headers: {
        ...OURS,
        ...(json && { "Content-Type": "application/json" }),
        ...(mark && { [LAST_STOP]: mark }),
        ...headers,
      },
      body: json ? JSON.stringify(body) : body,
      signal: AbortSignal.timeout(1000 * patienceS),
    });
    answer = response.status === 204 ? null : await response.json();
  } catch {
    const doubt = method === "GET" ? "" : ", so this may not have been done";
    throw new Error(
      `${response ? `The daemon failed (${response.status})` : "The daemon did not answer"}${doubt}.`,
    );
  }
  if (!response.ok) throw new Refusal(response.status, answer, response.headers.get(LAST_STOP));
  if (path === "/status") lastStop.shown = response.headers.get(LAST_STOP);
  return response.status === 201 ? { ...answer, created: true } : answer;
}

/** Sign in or out. The cookie is for the path under which the console is served. */
export async function changeSession(method, headers) {
  await request(method, "/session", { headers, query: { path: new URL("./", location).pathname } });
  location.reload();
}

export const get = (path, query) => request("GET", path, { query });

export const isStalled = (patienceS) =>
  fetch("healthz", { signal: AbortSignal.timeout(1000 * patienceS) }).then(
    (response) => response.status === 503,
    () => false,
  );
