// JSON schemas, as a table to read and as an example to edit.

import { h } from "../kit/dom.js";
import { hint, table } from "../kit/widgets.js";

const LIMITS = {
  minimum: "≥",
  exclusiveMinimum: ">",
  maximum: "≤",
  maxLength: "length ≤",
  maxItems: "items ≤",
};

/** Descriptions put code between backticks. */
export const prose = (text = "") => text.split("`").map((piece, n) => (n % 2 ? h("code", piece) : piece));

/** The schema with its reference followed, and "or null" folded into `nullable`. */
function plain(schema, spec) {
  const { $ref, anyOf, ...own } = schema;
  if ($ref) return { ...plain(spec.components.schemas[$ref.split("/").at(-1)], spec), ...own };
  if (!anyOf) return own;
  const options = anyOf.filter(({ type }) => type !== "null");
  return { ...plain(options[0], spec), ...own, nullable: options.length < anyOf.length };
}

export function typeOf(given, spec) {
  const schema = plain(given, spec);
  const limits = Object.keys(LIMITS)
    .filter((key) => key in schema)
    .map((key) => `${LIMITS[key]} ${schema[key]}`);
  let name = schema.enum?.join(" | ") ?? schema.format ?? schema.type ?? "any";
  if (schema.items) name = `list of ${typeOf(schema.items, spec)}`;
  if (schema.additionalProperties) name = `map of ${typeOf(schema.additionalProperties, spec)}`;
  return [name + (schema.nullable ? " or null" : ""), ...limits].join(", ");
}

/** The properties of an object, or of the objects in a list or a map. Nothing if it has none. */
export function propertyTable(given, spec) {
  const schema = plain(given, spec);
  const inner = schema.items || schema.additionalProperties;
  if (!schema.properties) return inner && propertyTable(inner, spec);
  const rows = Object.entries(schema.properties).map(([name, property]) => {
    const nested = propertyTable(property, spec);
    const meaning = [
      prose(plain(property, spec).description),
      nested && h("details", h("summary", "Its fields"), nested),
    ];
    const need = !schema.required?.includes(name) && hint("optional");
    return { cells: [[h("code", name), need], typeOf(property, spec), meaning] };
  });
  return table(["Field", "Type", "Meaning"], rows);
}

/** The least that the schema allows. Times are `now`. */
export function exampleOf(given, spec, now) {
  const schema = plain(given, spec);
  const stated = schema.examples?.[0] ?? schema.enum?.[0];
  if (stated !== undefined) return stated;
  if (schema.items) return [exampleOf(schema.items, spec, now)];
  if (schema.format === "date-time") return now;
  if (!schema.properties) return schema.type === "string" ? "" : (schema.minimum ?? 0);
  const wanted = Object.entries(schema.properties).filter(
    ([name]) => schema.required?.includes(name) || name === "sampled_at",
  );
  return Object.fromEntries(wanted.map(([name, property]) => [name, exampleOf(property, spec, now)]));
}

export const isList = (schema, spec) => plain(schema, spec).type === "array";
