// One key: each node's copy of it, and its story.

import {get} from "../api.js";
import {hexOf, literalPattern, showHex} from "../bytes.js";
import {h} from "../dom.js";
import {size, ttl} from "../format.js";
import {act, state} from "../state.js";
import {button, doubtList, empty, nodeName, panel, pill, recordList} from "../widgets.js";
import {clearButton, confirmation} from "./clear.js";
import {openValue, valueBox} from "./value.js";

const VALUE_MAX = 2 ** 30;

let detail = null; // {key, copies, story, version, values}; `values` runs parallel to `copies`

export const isKey = hex => /^([0-9a-f]{2}){1,250}$/.test(hex);

export function forgetKey() {
  detail = null;
}

// What changes whenever a copy's value does.
function versionOf(copies) {
  const incarnations = state.cluster.nodes.map(node => node.incarnation);
  const resetAt = state.cluster.position - state.cluster.checked;
  return JSON.stringify([resetAt, incarnations, copies.map(item => [item.node, item.cas, item.value_size])]);
}

// A value may be large, so it is fetched again only when it has changed. To read an upstream
// server's counts as a hit there, so that is done once.
export async function loadKey(key) {
  const {upstream, saved} = state.cluster;
  const known = detail && detail.key === key ? detail : null;
  detail = known;
  if (!isKey(key) || (upstream && known))
    return;
  const peek = async valueMax => saved ? [] : (await get("/peek", {key_hex: key, value_max: valueMax})).items;
  const [copies, story] = await Promise.all([peek(known ? 0 : VALUE_MAX), !upstream && get("/why", {key_hex: key})]);
  let found = {...known, copies, story};
  if (!known || known.version !== versionOf(copies)) {
    const whole = known ? await peek(VALUE_MAX) : copies;
    found = {key, copies: whole, story, version: versionOf(whole), values: await Promise.all(whole.map(openValue))};
  }
  if (location.hash.endsWith(`/${key}`))
    detail = found;
}

function copyCard(item, value, story) {
  const outdated = story && story.fates.some(fate => fate.node === item.node && fate.state === "outdated");
  const fact = (name, text) => h("div", h("dt", name), h("dd", text));
  const status = item.state !== "live" ? pill(item.state, "dead") :
    outdated ? pill("outdated", "bad") : pill("held", "good");
  const evict = () => act("POST", "/evict", {key_hex: hexOf(item), node: item.node});
  return h("div.copy", {key: item.node},
    h("div.row.holder", nodeName(item.node), status,
      story && item.state === "live" && button("Evict", evict, {"aria-label": `Evict it from node ${item.node}`})),
    valueBox(value),
    h("dl.facts", fact("Expires", ttl(item)), fact("CAS", item.cas), fact("Flags", item.flags),
      fact("Size", size(item.value_size)), fact("Class", [item.class, item.segment].filter(Boolean).join(", "))));
}

function verdict(story) {
  const tone = {held: "good", outdated: "bad", "wrong-node": "bad"}[story.verdict] || "warn";
  return [h("p.verdict", pill(story.verdict.replace("-", " "), tone), " ", story.summary), doubtList(story.doubts)];
}

export function keyPanel(key) {
  if (!detail || detail.key !== key)
    return panel({title: "Key"}, empty("Reading…"));
  const {copies, values, story} = detail;
  const deletion = {id: key, label: "Delete", path: "/delete", fields: {pattern_hex: literalPattern(key)},
    done: forgetKey};
  return panel({title: "Key", tools: [copies.some(item => item.state === "live") && clearButton(deletion),
    h("a.button", {href: "#/keys"}, "Close")]},
  h("p.key.data", showHex(key)),
  confirmation(key),
  story ? verdict(story) : copies.length === 0 && h("p.verdict", "No server holds it."),
  copies.map((item, index) => copyCard(item, values[index], story)),
  story && story.records.length > 0 && [h("h3", "Its story"), recordList(story.records)]);
}
