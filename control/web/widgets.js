// The pieces that views are made of.

import {hexOf, show} from "./bytes.js";
import {h} from "./dom.js";
import {elapsed} from "./format.js";
import {SAMPLES, act, redraw, state} from "./state.js";

const NODE_COLOURS = 8;

// A class that sets --node to the node's colour.
export const nodeClass = id => `n${id % NODE_COLOURS}`;

export const nodeName = id => h("span.node-name", {class: nodeClass(id)}, `Node ${id}`);
export const pill = (text, tone) => h("span.pill", {class: tone}, text);

export function statePill(node) {
  return pill(node.state, {up: "good", paused: "warn"}[node.state] || "bad");
}

export function keyLink(object) {
  return h("a.data", {href: `#/keys/${hexOf(object)}`, title: show(object)}, show(object));
}

export function button(label, onclick, attributes = {}) {
  return h("button", {type: "button", onclick, ...attributes}, label);
}

export function panel({title, note, tools}, ...content) {
  return h("section.panel", {key: title, "aria-label": title},
    h("header", h("div", h("h2", title), note && h("p.note", note)), tools && h("div.row", tools)),
    content);
}

export function empty(title, ...advice) {
  return h("div.empty", h("strong", title), advice.length > 0 && h("p", advice));
}

export function figure(label, value, detail) {
  return h("div.figure", h("dt", label), h("dd", value, detail && h("small", detail)));
}

export function legend(...entries) {
  return h("ul.legend", entries.map(([kind, label]) => h("li", h("i", {class: kind}), label)));
}

// `options` are values, or [value, label] pairs.
export function select(label, value, options, choose) {
  const pairs = options.map(each => Array.isArray(each) ? each : [each, each]);
  return h("select", {"aria-label": label, value, onchange: event => choose(event.target.value)},
    pairs.map(([each, text]) => h("option", {value: each}, text)));
}

// A text box that keeps its contents in values[name].
export function input(values, name, attributes = {}, tag = "input") {
  const oninput = event => {
    values[name] = event.target.value;
    redraw();
  };
  return h(tag, {name, value: values[name], oninput, autocomplete: "off", spellcheck: "false",
    autocapitalize: "off", ...attributes});
}

export const field = (label, control) => h("label.field", h("span", label), control);

export function form(submit, ...content) {
  return h("form", {onsubmit: event => {
    event.preventDefault();
    submit();
  }}, content);
}

export function nodeOptions() {
  return state.cluster.nodes.map(node => [String(node.id), `Node ${node.id}`]);
}

export function startWorkloadButton() {
  return !state.cluster.workload && !state.cluster.saved &&
    button("Start the workload", () => act("POST", "/workload", state.workload), {class: "primary"});
}

// Parts of a whole, side by side: [[class, amount], …].
export function stack(parts, whole) {
  return h("span.stack", parts.map(([kind, amount]) =>
    h("i", {class: kind, style: {width: `${100 * amount / whole}%`}})));
}

// The latest values, of which null is a gap. `top` is the value at the upper edge.
export function sparkline(values, top) {
  const width = Math.min(Math.max(values.length, 10), SAMPLES) - 1;
  const runs = [[]];
  values.forEach((value, index) => {
    if (value === null)
      runs.push([]);
    else
      runs[runs.length - 1].push([width - values.length + 1 + index, 29 - 26 * value / (top || 1)]);
  });
  const drawn = runs.filter(run => run.length > 1);
  const line = run => `M${run.join("L")}`;
  const area = run => `${line(run)}V30H${run[0][0]}z`;
  return h("svg.spark", {viewBox: `0 0 ${width} 30`, preserveAspectRatio: "none", "aria-hidden": true},
    h("path.area", {d: drawn.map(area).join("")}),
    h("path.line", {d: drawn.map(line).join("")}));
}

// What a record of the history is drawn as: "hit", "miss", "write", "loss", "lost" or "fault".
export function toneOf(record) {
  const tones = {store: "write", delete: "write", flush: "write", reclaim: "loss", evict: "loss",
    clock: "fault", hint: "fault"};
  return tones[record.kind] || record.kind;
}

// A record quotes its key, and then how its value starts. For a pickle, say, that is only noise.
export function recordText(record) {
  let quotes = 0;
  return record.text.replace(/"(?:[^"\\]|\\.)*"(\.\.\.)?/g,
    quoted => ++quotes === 2 && record.value_hex ? "a binary value" : quoted);
}

// `culprit` is the sequence number of one to stress.
export function recordList(records, culprit) {
  return h("ol.records", records.map(record =>
    h("li", {class: record.sequence === culprit ? "culprit" : toneOf(record)},
      h("span.note", {title: `at ${elapsed(record.elapsed_ms)}`}, `#${record.sequence}`), h("i"),
      h("span", {title: record.value_hex && record.text}, recordText(record)))));
}

// What the checker could not settle. Each explanation says what to do next.
export function doubtList(doubts = []) {
  return doubts.length > 0 && h("ul.doubts", doubts.map(doubt => h("li",
    h("div.row", pill(doubt.kind, "warn"), doubt.key && keyLink(doubt)),
    h("p", doubt.explanation))));
}
