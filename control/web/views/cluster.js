// The cluster at a glance: a card for each node, with its buttons.

import {h} from "../dom.js";
import {compact, count, duration, percent, plural, size, sum} from "../format.js";
import {act, state} from "../state.js";
import {button, figure, nodeClass, nodeName, pill, sparkline, stack, startWorkloadButton, statePill}
  from "../widgets.js";
import {clockPanel, faultsPanel, workloadPanel} from "./controls.js";
import {keyspacePanel, loadKeyspace} from "./keyspace.js";

const MIB = 1024 * 1024;
const CHARTS = [
  {name: "requests", label: "Requests/s", show: compact},
  {name: "hitRate", label: "Hit rate", show: percent, top: 1},
  {name: "memory", label: "Stored", show: size},
  {name: "evictions", label: "Evictions/s", show: compact},
];

export const load = loadKeyspace;

const samplesOf = node => state.rates.get(node.id) || [];

function latest(node, name) {
  const samples = samplesOf(node);
  return samples.length ? samples[samples.length - 1][name] : null;
}

// One line that says what to try next.
function guide({nodes, workload, anomaly_count: anomalies, upstream}) {
  const say = (title, text, action) =>
    h("section.guide", {key: "guide"}, h("p", h("strong", title), " ", text), action);
  if (anomalies > 0) {
    return say("The cache went back in time.", "A client was given data that had been replaced or deleted.",
      h("a.button.primary", {href: "#/timeline"}, "See what happened"));
  }
  if (upstream)
    return say("These are links in front of real servers.", "Point a client at a link to try faults on it.");
  if (workload && nodes.some(node => node.state !== "up"))
    return say("Other nodes are standing in.", "Give them a few seconds of writes, then bring the node back.");
  if (workload)
    return say("The workload is running.", "Cut a node off, wait a few seconds, and heal it.");
  if (nodes.some(node => node.items + node.hits + node.misses > 0))
    return null;
  return say("This cluster is idle.", "Point any memcached client at its nodes, or let a demonstration use it.",
    startWorkloadButton());
}

function totals({nodes, anomaly_count: anomalies, checked, upstream}) {
  const total = name => sum(nodes, node => latest(node, name));
  return h("dl.figures", {key: "totals"},
    figure("Nodes up", count(nodes.filter(node => node.state === "up").length), `of ${nodes.length}`),
    figure("Requests", compact(total("requests")), "a second"),
    figure("Hit rate", percent(total("reads") > 0 ? total("hits") / total("reads") : null)),
    figure("Items", compact(sum(nodes, node => node.items)),
      `in ${size(sum(nodes, node => node.item_bytes))}`),
    upstream ? figure("Evicted", compact(sum(nodes, node => node.evictions)), "items") :
      figure("Anomalies", h("span", {class: anomalies > 0 && "alarm"}, compact(anomalies)),
        `in ${compact(checked)} events`));
}

// All nodes share each chart's scale, so that they can be compared.
function scaled(charts, nodes) {
  const highest = name => Math.max(...nodes.map(node => Math.max(0, ...samplesOf(node).map(each => each[name]))));
  return charts.map(each => ({top: highest(each.name), ...each}));
}

function chart(node, {name, label, show, top}) {
  const now = latest(node, name);
  return h("div.chart", h("span", label), h("b", now === null ? "–" : show(now)),
    sparkline(samplesOf(node).map(sample => sample[name]), top));
}

function actions(node, upstream) {
  const offer = (label, action, kind) => button(label, () => act("POST", `/nodes/${node.id}/${action}`),
    {class: kind, "aria-label": `${label} node ${node.id}`});
  const up = node.state === "up";
  if (node.state === "killed")
    return [offer("Restart", "restart", "primary"), offer("Remove", "remove")];
  if (node.state === "paused")
    return [offer("Resume", "resume", "primary"), !upstream && offer("Kill", "kill")];
  return [
    up ? offer("Cut off", "partition") : offer("Heal", "heal", "primary"),
    up && [offer("Black hole", "blackhole"), offer("Reject", "reject"), offer("Pause", "pause")],
    !upstream && offer("Kill", "kill"),
  ];
}

function memory(node) {
  const limit = Math.max(node.memory_mb, node.pages, 1) * MIB;
  const held = node.pages * MIB;
  return h("div.memory",
    stack([["solid", node.item_bytes], ["faint", held - node.item_bytes]], limit),
    h("p.note.spread", h("span", plural(node.items, "item")),
      h("span", node.state === "killed" ? "its data is lost" : `${node.pages} of ${node.memory_mb} MiB in pages`)));
}

function card(node, charts, upstream) {
  const skew = Math.abs(node.skew_ms / 1000);
  return h("article.panel.card", {key: node.id, class: `${nodeClass(node.id)} ${node.state}`, "data-node": node.id},
    h("header",
      h("div", h("h2", h("a", {href: `#/node/${node.id}`}, nodeName(node.id))),
        h("p.note.data", node.address, node.upstream && ` → ${node.upstream}`)),
      h("div.row", skew > 0 && pill(`${duration(skew)} ${node.skew_ms > 0 ? "ahead" : "behind"}`, "warn"),
        statePill(node))),
    node.upstream_error ? h("p.note.alarm", node.upstream_error) : memory(node),
    h("div.charts", charts.map(each => chart(node, each))),
    h("div.row.actions", actions(node, upstream)));
}

function reset() {
  const emptying = state.cluster.upstream ? "Heal" : "Empty";
  if (confirm(`${emptying} every node, remove all faults and forget the history?`))
    act("POST", "/reset");
}

export function draw() {
  const {nodes, upstream} = state.cluster;
  const charts = scaled(CHARTS, nodes);
  return [
    guide(state.cluster),
    totals(state.cluster),
    h("div.cards", {key: "cards"}, nodes.map(node => card(node, charts, upstream))),
    h("div.columns", {key: "controls"},
      h("div", keyspacePanel(), faultsPanel()),
      h("div", workloadPanel(), clockPanel(), h("div.row.end",
        !upstream && button("Add a node", () => act("POST", "/nodes")),
        button("Reset the cluster", reset, {class: "danger"})))),
  ];
}
