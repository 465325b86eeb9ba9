// What happened, in order, and what the checker makes of it.

import {get} from "../api.js";
import {show} from "../bytes.js";
import {h} from "../dom.js";
import {count, plural} from "../format.js";
import {redraw, refresh, state} from "../state.js";
import {button, doubtList, empty, keyLink, legend, nodeName, panel, pill, recordList, select, startWorkloadButton}
  from "../widgets.js";
import {tracks} from "./tracks.js";

const SPANS = [100, 1000, 10000];
const LOG_LENGTH = 14;
const ANOMALIES_SHOWN = 100;
const NO_REPORT = {anomalies: [], dropped: {}};

let span = 10000;
let following = true;
let chosen = null; // the sequence number of an anomaly
let seen = null; // {position, checked, anomalies, doubts, records, faults, report}

// Reads only what is new, unless the cluster has been reset or replaced since.
export async function load() {
  const {position, checked, anomaly_count: anomalies, doubt_count: doubts, upstream} = state.cluster;
  const sameRun = seen && position >= seen.position && position - checked < seen.position;
  const before = sameRun ? seen : {position: 0, records: [], faults: [], report: NO_REPORT};
  if (sameRun && (!following || position === seen.position))
    return;
  const read = async (held, fields) => {
    const after = held.length ? held[held.length - 1].sequence : 0;
    const answer = await get("/history", {after, newest: true, ...fields});
    return [...held, ...answer.records].slice(-fields.limit);
  };
  const [records, faults, report] = await Promise.all([
    read(before.records, {limit: SPANS[SPANS.length - 1]}),
    read(before.faults, {limit: 1000, kind: "fault,clock"}),
    upstream || (anomalies === before.anomalies && !doubts && !before.doubts) ? before.report : get("/check"),
  ]);
  seen = {position, checked, anomalies, doubts, records, faults, report};
}

function choose(sequence) {
  chosen = sequence;
  redraw();
}

const trackWidth = () => Math.min(innerWidth, 1320) - 140;

function nodesOf(records, others = []) {
  const ids = [...others, ...records.map(record => record.node)].filter(node => node !== undefined);
  return [...new Set(ids)].sort((a, b) => a - b);
}

function tracksPanel() {
  const records = seen.records.slice(-span);
  const follow = () => {
    following = !following;
    refresh();
  };
  return panel({
    title: "Timeline",
    note: "Operations and faults on each node, in the order that they happened.",
    tools: [
      select("Events shown", String(span), SPANS.map(each => [String(each), `Last ${count(each)}`]), value => {
        span = Number(value);
        redraw();
      }),
      !state.cluster.saved && button(following ? "Hold" : "Follow", follow),
      h("a.button", {href: "/v1/export", download: "history.jsonl"}, "Export"),
    ],
  },
  records.length === 0 ?
    [empty("Nothing has happened yet", "Requests and faults appear here as they come."),
      h("div.row.centre", startWorkloadButton())] :
    [tracks({nodes: nodesOf(records, state.cluster.nodes.map(node => node.id)), records, faults: seen.faults,
      anomalies: seen.report.anomalies, selection: {chosen, choose}, width: trackWidth()}),
    legend(["hit", "hit"], ["miss", "miss"], ["write", "store or delete"], ["loss", "expired or evicted"],
      ["lost", "lost to a fault"], ["outage", "node away"], ["anomaly", "anomaly"])]);
}

function anomalyList(current) {
  const {anomalies, dropped} = seen.report;
  const row = anomaly => h("li", {key: anomaly.sequence},
    button([pill(anomaly.kind, "bad"), h("span.data", show(anomaly)), nodeName(anomaly.node)],
      () => choose(anomaly.sequence), {"aria-pressed": anomaly === current}));
  const note = anomalies.length > ANOMALIES_SHOWN ?
    `${ANOMALIES_SHOWN} of ${count(seen.anomalies)}, newest first. The export has more.` :
    "A cache may forget, but it must not go back.";
  return panel({title: "Anomalies", note},
    anomalies.length > 0 ? h("ul.anomalies", anomalies.slice(-ANOMALIES_SHOWN).reverse().map(row)) :
      empty(`None in ${plural(seen.checked, "event")}`,
        !state.cluster.saved && "To cause one, cut a node off while a client writes to it, and then heal it."),
    dropped.text && h("p.note", dropped.text));
}

// Only a finished run can be faulted for having had no traffic.
function doubtsPanel() {
  const doubts = (seen.report.doubts || []).filter(doubt => state.cluster.saved || doubt.kind !== "no-traffic");
  return doubts.length > 0 &&
    panel({title: "Doubts", note: "These may be bugs, but the traffic alone cannot tell."}, doubtList(doubts));
}

function explanation(anomaly) {
  const {records} = anomaly;
  return panel({title: "What went wrong", tools: keyLink(anomaly)},
    h("p.explanation", anomaly.explanation),
    tracks({nodes: nodesOf(records), records, faults: records.filter(record => record.kind === "fault"),
      anomalies: [anomaly], selection: {chosen, choose}, width: Math.min(trackWidth(), 640)}),
    recordList(records, anomaly.sequence));
}

export function draw() {
  if (!seen)
    return empty("Reading the history…");
  const {anomalies} = seen.report;
  const anomaly = anomalies.find(each => each.sequence === chosen) || anomalies[anomalies.length - 1];
  chosen = anomaly ? anomaly.sequence : null;
  const log = panel({title: "Latest events", note: "Newest first."},
    seen.records.length > 0 ? recordList(seen.records.slice(-LOG_LENGTH).reverse()) : empty("None yet"));
  return [
    tracksPanel(),
    state.cluster.upstream ? log : h("div.columns.reversed", {key: "below"},
      h("div", anomalyList(anomaly), doubtsPanel()), h("div", anomaly && explanation(anomaly), log)),
  ];
}
