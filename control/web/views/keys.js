// The items in the cluster, a screenful at a time, beside the key that is open.

import {get} from "../api.js";
import {bytesOf, hexOf, literalPattern, typedToHex} from "../bytes.js";
import {excerpt} from "../decode/decode.js";
import {h} from "../dom.js";
import {compact, count, size, sum, ttl} from "../format.js";
import {once, redraw, refresh, state} from "../state.js";
import {button, empty, form, input, keyLink, nodeName, nodeOptions, panel, select, startWorkloadButton}
  from "../widgets.js";
import {cancelClearing, clearButton, confirmation} from "./clear.js";
import {consolePanel} from "./console.js";
import {forgetKey, isKey, keyPanel, loadKey} from "./key.js";

const ROW_PX = 30;
const FRAME_PX = 330; // of the window, above and below the rows
const SORTED_MAX = 500;
const EXCERPT_BYTES = 4096;
const TYPING_PAUSE_MS = 150;

const typed = {search: ""};
let query = {search: "", node: "all", sort: "", cursors: [null]}; // a cursor for each page up to this one
let listing = null; // {query, items, first, more, cursor, matched}
let requested = null; // the query for which upstream servers may be asked to list their keys
let typingTimer = null;

const screenful = () => Math.max(10, Math.min(Math.floor((innerHeight - FRAME_PX) / ROW_PX), 50));
const isPattern = text => /[*?]/.test(text);

function patternOf(text) {
  return isPattern(text) ? typedToHex(text) : `2a${literalPattern(typedToHex(text))}2a`;
}

async function withExcerpt(item) {
  const bytes = bytesOf(item, "value");
  return {...item, excerpt: await excerpt(bytes, item.flags, bytes.length === item.value_size)};
}

// A sorted list has no cursor, so its later pages are the end of a longer list.
async function loadListing() {
  const asked = query;
  const length = asked.length || screenful();
  const first = (asked.cursors.length - 1) * length;
  const answer = await get("/keys", {
    [isPattern(asked.search) ? "pattern_hex" : "contains_hex"]: typedToHex(asked.search),
    node: asked.node,
    sort: asked.sort,
    cursor: asked.sort ? null : asked.cursors[asked.cursors.length - 1],
    limit: asked.sort ? first + length : length,
    value_max: EXCERPT_BYTES,
  });
  const items = await Promise.all(answer.items.slice(asked.sort ? first : 0).map(withExcerpt));
  const more = asked.sort ? first + length < Math.min(answer.matched, SORTED_MAX) : Boolean(answer.cursor);
  if (asked === query)
    listing = {...answer, items, first, length, more};
}

// A dump makes a real server walk all of its items, so each one needs a request from the user.
export async function load(key) {
  const wanted = requested === query;
  requested = null;
  await Promise.all([state.cluster.upstream ? wanted && once(loadListing()) : loadListing(), loadKey(key)]);
}

function ask(change) {
  query = {...query, cursors: [null], length: null, ...change};
  requested = query;
  cancelClearing();
  refresh();
}

// For other views.
export function showMatches(pattern) {
  typed.search = pattern;
  location.hash = "#/keys";
  ask({search: pattern, node: "all"});
}

function searchBar() {
  const {upstream} = state.cluster;
  const search = () => ask({search: typed.search});
  const exact = !isPattern(typed.search) && isKey(typedToHex(typed.search));
  const oninput = event => {
    typed.search = event.target.value;
    clearTimeout(typingTimer);
    typingTimer = upstream ? null : setTimeout(search, TYPING_PAUSE_MS);
    redraw();
  };
  const open = () => {
    location.hash = `#/keys/${typedToHex(typed.search)}`;
  };
  const choose = name => value => {
    query = {...query, [name]: value};
    return upstream && !listing ? redraw() : search();
  };
  const orders = [["", "Memory order"], ["size", "Largest first"], ["hits", "Most hits first"]];
  return form(exact && !upstream ? open : search, h("div.search.finder",
    input(typed, "search", {type: "search", placeholder: "Part of a key, or a pattern such as cart:*",
      "aria-label": "Search keys", oninput}),
    select("Keys of", query.node, [["all", "All nodes"], ...nodeOptions()], choose("node")),
    select("Order", query.sort, orders.slice(0, upstream ? 2 : 3), choose("sort")),
    upstream && h("button.primary", "List keys"),
    !upstream && h("button", {hidden: true}),
    button(upstream ? "Open" : "Why?", open, {disabled: !exact, title: "Open exactly this key"})));
}

function table(key) {
  const {upstream} = state.cluster;
  const value = ({formats, text}) =>
    [formats.length > 0 && h("span.format", formats.join(" ")), text];
  const row = item => h("tr", {class: `${item.state} ${hexOf(item) === key ? "chosen" : ""}`},
    h("td", keyLink(item)), h("td.wide", nodeName(item.node)),
    !upstream && h("td.data.wide.note", value(item.excerpt)),
    h("td.right", size(upstream ? item.item_size : item.value_size)),
    !upstream && h("td.right", compact(item.hits)), h("td.right.expiry", ttl(item)));
  return h("table.items", {class: upstream && "bare"},
    h("thead", h("tr", h("th", "Key"), h("th.wide.holder", "Held by"), !upstream && h("th.wide", "Value"),
      h("th.right", "Size"), !upstream && h("th.right.hits", "Hits"), h("th.right", "Expires"))),
    h("tbody", listing.items.map(row)));
}

function pager() {
  const {cursors} = query;
  const {first, items, length, matched, more, cursor} = listing;
  const range = `${count(first + 1)} to ${count(first + items.length)}${matched ? ` of ${count(matched)}` : ""}`;
  return h("div.spread.pager", {key: "pager"},
    h("span.note", items.length > 0 && range),
    h("div.row",
      button("Previous", () => ask({cursors: cursors.slice(0, -1), length}), {disabled: cursors.length === 1}),
      button("Next", () => ask({cursors: [...cursors, cursor], length}), {disabled: !more})));
}

function results(key, total) {
  const {upstream} = state.cluster;
  if (!listing && upstream)
    return empty("Keys are listed only when you ask", "To list them, a server has to walk all of its items.");
  if (!listing)
    return empty("Reading…");
  if (listing.items.length > 0)
    return [table(key), pager()];
  if (query.cursors.length > 1)
    return [empty("No more items"), pager()];
  if (total > 0 || query.search || upstream) {
    return empty("No key matches", isPattern(query.search) ?
      "A pattern must match the whole key: try a * at each end." :
      !upstream && "If you expected one, type all of it and press Enter to hear why it is missing.");
  }
  return [empty("The cache is empty", "Store something from the console below, or from any client."),
    h("div.row.centre", startWorkloadButton())];
}

function clearings() {
  const done = () => {
    forgetKey();
    requested = listing && query;
  };
  return [
    query.search && query.node === "all" && clearButton({id: "list", label: "Delete matches", path: "/delete",
      fields: {pattern_hex: patternOf(query.search)}, done}),
    clearButton({id: "list", label: "Flush", path: "/flush", fields: {}, done}),
  ];
}

export function draw(key) {
  const total = sum(state.cluster.nodes, node => node.items);
  return h("div.columns.keys", {class: isKey(key) && "opened"},
    h("div",
      panel({title: "Items", note: `${count(total)} in memory. Looking changes nothing.`, tools: clearings()},
        confirmation("list"), searchBar(), results(key, total)),
      consolePanel()),
    isKey(key) && h("div", keyPanel(key)));
}
