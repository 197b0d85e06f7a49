// Files in, and files out.

import { h } from "../kit/dom.js";
import { may } from "../plant.js";
import { exportCard } from "./exporting.js";
import { importCard } from "./importing.js";

export function files() {
  const exporting = exportCard();
  return {
    node: h("div.stack", may("technician") && importCard(), exporting.node),
    update: exporting.update,
  };
}
