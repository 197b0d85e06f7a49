// A long list from the daemon, newest first, a page at a time.

import { h, show } from "../kit/dom.js";
import { nodesOf, readAll } from "../kit/fields.js";
import { actions, button, hint } from "../kit/widgets.js";
import { fetcher } from "../plant.js";

const PAGE = 25;

/** The list is under `key` in the answer. `filters` has a field for each query parameter. */
export function pager({ path, key, filters = {}, render }) {
  const list = h("div.stack", { "aria-busy": "true" });
  let offset = 0;

  function turn(to) {
    offset = to;
    return update();
  }

  function onAnswer({ [key]: rows }) {
    list.ariaBusy = false;
    show(
      list,
      rows.length ? render(rows.slice(0, PAGE)) : hint("Nothing yet."),
      actions(
        offset > 0 && button("Newer", () => turn(offset - PAGE)),
        rows.length > PAGE && button("Older", () => turn(offset + PAGE)),
      ),
    );
  }

  const update = fetcher({
    path,
    everyMs: 3000,
    query: () => ({ ...readAll(filters), limit: PAGE + 1, offset }),
    onAnswer,
    onFailure: (error) => show(list, h("p.complaint", error.message)),
  });
  return {
    node: h("div.stack", h("div.toolbar", { onchange: () => turn(0) }, nodesOf(filters)), list),
    update,
  };
}
