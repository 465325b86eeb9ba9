// Deleting in two steps: the API counts the items, and the user agrees to that number.
//
// A clearing is {id, label, path, fields, done}. Its question appears wherever confirmation(id) is.

import {call} from "../api.js";
import {h} from "../dom.js";
import {plural} from "../format.js";
import {act, redraw, refresh, state} from "../state.js";
import {button} from "../widgets.js";

let pending = null; // a clearing, with `items` and, once it has run, `deleted`

export function cancelClearing() {
  pending = null;
}

async function propose(clearing) {
  try {
    const {items} = await call("POST", clearing.path, {...clearing.fields, dry_run: true});
    pending = {...clearing, items};
    state.problem = null;
  } catch (error) {
    state.problem = error.message;
  }
  redraw();
  const choice = document.querySelector(".confirm button:last-child");
  if (choice)
    choice.focus();
}

async function proceed() {
  const clearing = pending;
  pending = null;
  redraw();
  const answer = await act("POST", clearing.path, clearing.fields);
  pending = answer && {...clearing, items: answer.items, deleted: true};
  clearing.done();
  refresh();
}

export const clearButton = clearing => button(clearing.label, () => propose(clearing), {class: "danger"});

export function confirmation(id) {
  if (!pending || pending.id !== id)
    return null;
  const close = label => button(label, () => {
    cancelClearing();
    redraw();
  });
  const items = plural(pending.items, "item");
  if (pending.deleted)
    return h("div.confirm.done", {key: "confirm", role: "status"}, h("span", `Deleted ${items}.`), close("OK"));
  return h("div.confirm", {key: "confirm", role: "alert"},
    h("span", `This deletes ${items}`, state.cluster.upstream ? " from the real servers." : "."),
    button(`Delete ${items}`, proceed, {class: "danger"}), close("Cancel"));
}
