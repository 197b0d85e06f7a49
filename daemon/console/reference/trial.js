// The form that sends one request to this daemon, and shows the answer.

import { OURS } from "../kit/api.js";
import { fill, h } from "../kit/dom.js";
import { textField } from "../kit/fields.js";
import { actions, hint } from "../kit/widgets.js";
import { exampleOf, isList, prose, typeOf } from "./schema.js";

const MOST_CHARACTERS_SHOWN = 50_000;

const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

export function trial({ method, path, parameters = [], requestBody }, spec, now) {
  const inputs = parameters.map((parameter) => parameterField(parameter, spec));
  const body = requestBody && bodyField(requestBody.content, spec, now);
  const outcome = h("div.stack");

  async function onsubmit(event) {
    event.preventDefault();
    try {
      const [url, content] = [urlOf(path, inputs), body?.read()];
      fill(outcome, hint("Waiting…"));
      const response = await fetch(url, {
        method,
        body: content,
        headers: { ...OURS, ...(body && { "Content-Type": body.type }) },
      });
      fill(outcome, h("pre", curl(method, url, content)), await answer(response));
    } catch (error) {
      fill(outcome, h("p.complaint", error.message));
    }
  }

  return h(
    "form.stack",
    { onsubmit },
    h(
      "div.parameters",
      inputs.map(({ node }) => node),
    ),
    body?.node,
    actions(h("button.primary", method === "GET" ? "Send" : "Send to the running plant")),
    outcome,
  );
}

function parameterField({ name, in: place, required, schema, description }, spec) {
  const list = isList(schema, spec);
  const field = textField(name, { optional: !required, lines: list && 2 });
  const words = [`${typeOf(schema, spec)}${list ? ", one to a line" : ""}. `, prose(description)];
  return {
    name,
    place,
    node: h("div", field.node, hint(words)),
    read: () => field.read()?.split("\n") ?? [],
  };
}

function bodyField(content, spec, now) {
  const [[type, { schema }]] = Object.entries(content);
  if (type === "application/json") {
    const example = JSON.stringify(exampleOf(schema, spec, now), null, 2);
    return { type, ...textField("Body", { value: example, lines: example.split("\n").length + 1 }) };
  }
  const picker = h("input", { type: "file", required: true, "aria-label": "Body" });
  return { type, node: picker, read: () => picker.files[0] };
}

function urlOf(path, inputs) {
  const valueOf = (name) => inputs.find((input) => input.name === name).read()[0];
  const url = new URL(
    `.${path}`.replace(/{(\w+)}/g, (_, name) => encodeURIComponent(valueOf(name))),
    location.href,
  );
  for (const { name, place, read } of inputs) {
    if (place === "query") read().forEach((value) => url.searchParams.append(name, value));
  }
  return url.href;
}

function curl(method, url, content) {
  const words = [`curl -X ${method} ${quoted(url)}`, '-H "Authorization: Bearer $TOKEN"'];
  if (content instanceof File) words.push(`--data-binary ${quoted(`@${content.name}`)}`);
  else if (content)
    words.push(`-H 'Content-Type: application/json' -d ${quoted(content.replace(/\n\s*/g, " "))}`);
  return words.join(" \\\n  ");
}

async function answer(response) {
  const status = h("h3", `${response.status} ${response.statusText}`);
  const attachment = response.headers.get("Content-Disposition")?.match(/filename="?([^";]+)/)?.[1];
  if (attachment) {
    const href = URL.createObjectURL(await response.blob());
    return [status, h("a", { href, download: attachment }, `Save ${attachment}`)];
  }
  const json = response.headers.get("Content-Type")?.includes("json");
  const text = json ? JSON.stringify(await response.json(), null, 2) : await response.text();
  return [status, text && h("pre", text.slice(0, MOST_CHARACTERS_SHOWN))];
}
