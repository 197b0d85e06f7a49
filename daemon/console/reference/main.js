// The interactive API reference, made from the daemon's own OpenAPI description.

import { get } from "../kit/api.js";
import { fill, h } from "../kit/dom.js";
import { hint } from "../kit/widgets.js";
import { propertyTable, prose } from "./schema.js";
import { trial } from "./trial.js";

const main = document.querySelector("main");

function fieldsOf(content, spec) {
  const schema = content?.["application/json"]?.schema;
  return schema && propertyTable(schema, spec);
}

function entry(operation, spec, now) {
  const { method, path, summary, description, requestBody, responses } = operation;
  const response = ([status, { description: meaning, content }]) =>
    h("details", h("summary", h("strong", status), ` ${meaning}`), fieldsOf(content, spec));
  return h(
    "details.card",
    h("summary", h("strong.method", method), " ", h("code", path), h("span.hint", summary)),
    h(
      "div.stack",
      h("p", prose(description)),
      fieldsOf(requestBody?.content, spec),
      trial(operation, spec, now),
      h("div", h("h3", "Answers"), Object.entries(responses).map(response)),
    ),
  );
}

async function showReference() {
  const [spec, { now }] = await Promise.all([
    fetch("openapi.json").then((reply) => reply.json()),
    get("/status"),
  ]);
  const operations = Object.entries(spec.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method: method.toUpperCase(),
    })),
  );
  const section = (tag) => [
    h("h2", tag),
    operations.filter(({ tags }) => tags[0] === tag).map((operation) => entry(operation, spec, now)),
  ];
  fill(
    main,
    h("h1", `${spec.info.title} ${spec.info.version} API`),
    h(
      "p",
      prose("Programs send the header `Authorization: Bearer TOKEN`. Requests from here go under your name."),
    ),
    hint(h("a", { href: "./" }, "Console"), " · ", h("a", { href: "openapi.json" }, "openapi.json")),
    [...new Set(operations.map(({ tags }) => tags[0]))].map(section),
  );
}

showReference().catch((error) => fill(main, h("p.complaint", error.message)));
