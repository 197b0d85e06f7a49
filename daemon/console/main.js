// Shows the screen that the address names, and keeps it up to date.
// A screen is `{ node, update() }`. It is made once, so it is found as it was left.

import { offerScannedCode } from "./forms/phone.js";
import { showFrame } from "./frame.js";
import { closeDialog } from "./kit/dialog.js";
import { plant, watch } from "./plant.js";
import { control } from "./screens/control.js";
import { files } from "./screens/files.js";
import { lab } from "./screens/lab.js";
import { log } from "./screens/log.js";
import { overview } from "./screens/overview.js";
import { study } from "./screens/study.js";
import { trends } from "./screens/trends.js";

const SCREENS = { overview, lab, trends, control, study, files, log };
const names = Object.keys(SCREENS);
const main = document.querySelector("main");
const made = {};

function update() {
  const current = names.find((name) => location.hash === `#${name}`) ?? names[0];
  showFrame(names, current);
  if (!plant.status) return;
  offerScannedCode();
  const screen = (made[current] ??= SCREENS[current]());
  if (!screen.node.isConnected) {
    main.replaceChildren(screen.node);
    main.parentNode.scrollTo(0, 0);
  }
  screen.update();
}

addEventListener("hashchange", () => {
  closeDialog();
  update();
});
watch(update);
