// A decoded tree as text: on one line, or indented. Both stop when their room is used up, because a
// small value can describe a huge tree by naming its parts again and again.

import {escape, showBytes} from "../bytes.js";
import {DEPTH_MAX, need} from "./reader.js";

const WIDTH = 56;
const STRING_MAX = 20000;
const TEXT_MAX = 300000;

const cut = (text, room) => text.length > room ? `${text.slice(0, Math.max(room, 0))}…` : text;

function leaf(node, room) {
  if (!node.bytes)
    return escape(cut(node.text, room));
  let size = Math.min(node.bytes.length, 4 * Math.max(room, 1));
  for (let back = 0; back < 3 && (node.bytes[size] & 0xc0) === 0x80; back++)
    size--;
  const shown = showBytes(node.bytes.subarray(0, size)).replace(/"/g, "\\\"");
  return `"${cut(size < node.bytes.length ? `${shown}…` : shown, room)}"`;
}

const opening = (node, name = node.name) => escape(cut(name, 300)) + node.brackets[0];

// A Ruby symbol is written `name: `, as in Ruby.
const label = (key, text) => `${key.text ? text.replace(/^:/, "") : text}: `;

// `path` has the containers that `node` is inside. A `brief` line leaves out modules, and the
// bookkeeping that comes first in every Django model.
function oneLine(node, room, path, brief = false) {
  if (!node.items)
    return leaf(node, room);
  if (path.includes(node))
    return "(itself)";
  need(path.length < DEPTH_MAX);
  const inside = [...path, node];
  const first = brief && node.items.length > 0 && (node.items[0].key || {}).text === "_state" ? 1 : 0;
  let text = opening(node, brief ? node.name.slice(0, 300).replace(/^.*(\.|::)/, "") : node.name);
  for (let index = first; index < node.items.length && text.length <= room; index++) {
    const {key, value} = node.items[index];
    text += index > first ? ", " : "";
    text += key ? label(key, oneLine(key, room - text.length, inside, brief)) : "";
    text += oneLine(value, room - text.length, inside, brief);
  }
  return cut(text + node.brackets[1], room);
}

export const summary = (tree, room) => oneLine(tree, room, [], true);

export function indented(tree) {
  const lines = [];
  let room = TEXT_MAX;
  const add = (depth, text) => {
    room -= lines[lines.push("  ".repeat(depth) + text) - 1].length;
  };
  function print(node, lead, path) {
    const flat = !node.items || path.includes(node) || node.items.length === 0 ||
      (node.items.length === 1 && !node.items[0].value.items && !(node.items[0].key || {}).items);
    const line = oneLine(node, flat ? STRING_MAX : WIDTH, path);
    if (flat || (lead.length + line.length <= WIDTH - path.length && !line.includes("…"))) {
      add(path.length, lead + line);
      return;
    }
    add(path.length, lead + opening(node));
    const inside = [...path, node];
    for (let index = 0; index < node.items.length && room > 0; index++) {
      const {key, value} = node.items[index];
      print(value, key ? label(key, oneLine(key, 300, inside)) : "", inside);
    }
    add(path.length, room > 0 ? node.brackets[1] : `… ${node.brackets[1]}`);
  }
  print(tree, "", []);
  return lines.join("\n");
}
