// Every item in the cluster, a page at a time; and one key's copies and story.

import {get} from "../api.js";
import {hexOf, show, showHex, typedToHex} from "../bytes.js";
import {h} from "../dom.js";
import {count, plural, size, sum, ttl} from "../format.js";
import {act, refresh, state} from "../state.js";
import {button, empty, form, input, keyLink, nodeName, nodeOptions, panel, pill, recordList, select,
  startWorkloadButton, upstreamNotice} from "../widgets.js";
import {consolePanel} from "./console.js";

const PAGE_LENGTH = 15;
const VALUE_SHOWN = 4096;
const TYPING_PAUSE_MS = 150;

const typed = {search: ""};
let query = {contains: "", node: "all", cursors: [null]}; // a cursor for each page up to this one
let listing = null; // {items, cursor}
let detail = null; // {key, copies, story}
let typingTimer = null;

const isKey = hex => /^([0-9a-f]{2}){1,250}$/.test(hex);

async function loadListing() {
  const asked = query;
  const answer = await get("/keys", {contains_hex: asked.contains, node: asked.node, limit: PAGE_LENGTH,
    cursor: asked.cursors[asked.cursors.length - 1]});
  listing = asked === query ? answer : listing;
}

async function loadDetail(key) {
  const [{items}, story] = await Promise.all([
    get("/peek", {key_hex: key, value_max: VALUE_SHOWN}), get("/why", {key_hex: key})]);
  detail = {key, copies: items, story};
}

export async function load(key) {
  if (!state.cluster.upstream)
    await Promise.all([loadListing(), isKey(key) && loadDetail(key)]);
}

function ask(change) {
  query = {...query, cursors: [null], ...change};
  refresh();
}

function searchBar() {
  const oninput = event => {
    typed.search = event.target.value;
    clearTimeout(typingTimer);
    typingTimer = setTimeout(() => ask({contains: typedToHex(typed.search)}), TYPING_PAUSE_MS);
  };
  const open = () => {
    location.hash = `#/keys/${typedToHex(typed.search)}`;
  };
  return form(open, h("div.search",
    input(typed, "search", {type: "search", placeholder: "Part of a key", "aria-label": "Search keys", oninput}),
    select("Keys of", query.node, [["all", "All nodes"], ...nodeOptions()], node => ask({node})),
    h("button", {disabled: !isKey(typedToHex(typed.search)), title: "The story of exactly this key"}, "Why?")));
}

function table(key) {
  const row = item => h("tr", {class: `${item.state} ${hexOf(item) === key ? "chosen" : ""}`},
    h("td", keyLink(item)), h("td", nodeName(item.node)), h("td.data.wide.note", show(item, "value")),
    h("td.right.wide", size(item.value_size)), h("td.right", ttl(item)), h("td.right.wide", item.cas));
  return h("table.items",
    h("thead", h("tr", h("th", "Key"), h("th", "Held by"), h("th.wide", "Value"), h("th.right.wide", "Size"),
      h("th.right", "Expires"), h("th.right.wide", "CAS"))),
    h("tbody", listing.items.map(row)));
}

function pager() {
  const {cursors} = query;
  const first = (cursors.length - 1) * PAGE_LENGTH;
  const shown = listing.items.length;
  return h("div.spread.pager", {key: "pager"},
    h("span.note", shown ? `${count(first + 1)} to ${count(first + shown)}` : ""),
    h("div.row",
      button("Previous", () => ask({cursors: cursors.slice(0, -1)}), {disabled: cursors.length === 1}),
      button("Next", () => ask({cursors: [...cursors, listing.cursor]}), {disabled: !listing.cursor})));
}

function results(key, total) {
  if (!listing)
    return empty("Reading…");
  if (listing.items.length > 0)
    return [table(key), pager()];
  if (query.cursors.length > 1)
    return [empty("No more items"), pager()];
  if (total > 0 || query.contains)
    return empty("No key matches", "If you expected one, type all of it and press Enter to hear why it is missing.");
  return [empty("The cache is empty", "Store something from the console below, or from any client."),
    h("div.row.centre", startWorkloadButton())];
}

function copyCard(item, story) {
  const outdated = story.fates.some(fate => fate.node === item.node && fate.state === "outdated");
  const fact = (name, value) => h("div", h("dt", name), h("dd", value));
  const status = item.state !== "live" ? pill(item.state, "dead") :
    outdated ? pill("outdated", "bad") : pill("held", "good");
  return h("div.copy", {key: item.node},
    h("div.row", nodeName(item.node), status,
      item.state === "live" && button("Evict", () => act("POST", "/evict", {key_hex: hexOf(item), node: item.node}),
        {"aria-label": `Evict it from node ${item.node}`})),
    h("pre.value", {tabindex: 0}, show(item, "value") || h("span.note", "(no bytes)"),
      item.value_size > VALUE_SHOWN && h("span.note", ` … ${size(item.value_size)} in all`)),
    h("dl.facts", fact("Expires", ttl(item)), fact("CAS", item.cas), fact("Flags", item.flags),
      fact("Size", size(item.value_size)), fact("Class", `${item.class}, ${item.segment}`)));
}

function detailPanel(key) {
  if (!isKey(key) || !detail || detail.key !== key) {
    return panel({title: "Key"},
      empty("Choose a key", "See each node's copy of it, and the story of how it got there or why it is gone."));
  }
  const {copies, story} = detail;
  const tone = {held: "good", outdated: "bad", "wrong-node": "bad"}[story.verdict] || "warn";
  return panel({title: "Key", tools: h("a.button", {href: "#/keys"}, "Close")},
    h("p.key.data", showHex(key)),
    h("p.verdict", pill(story.verdict.replace("-", " "), tone), " ", story.summary),
    copies.map(item => copyCard(item, story)),
    story.records.length > 0 && [h("h3", "Its story"), recordList(story.records.slice(-12))]);
}

export function draw(key) {
  if (state.cluster.upstream)
    return upstreamNotice();
  const total = sum(state.cluster.nodes, node => node.items);
  return h("div.columns.keys", {class: isKey(key) && "opened"},
    h("div",
      panel({title: "Items", note: `${plural(total, "item")}, in memory order. Looking at them changes nothing.`},
        searchBar(), results(key, total)),
      consolePanel()),
    h("div", detailPanel(key)));
}
