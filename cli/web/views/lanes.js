// Records of the history on a lane for each node. They are spaced by their order and not by their
// time, because a test does in a millisecond what takes a person a minute.

import {h} from "../dom.js";
import {elapsed} from "../format.js";
import {nodeName, toneOf} from "../widgets.js";

const LABELLED_MAX = 14; // records that there is room to name
const SINGLE_MAX = 120; // past this they are counted in bins
const BINS = 96;
const TONES = ["hit", "miss", "write", "loss"];
const STARTS = ["partition", "blackhole", "pause", "kill", "remove"];
const ENDS = {heal: ["partition", "blackhole"], resume: ["pause"], restart: STARTS};

const percent = fraction => `${(100 * fraction).toFixed(2)}%`;

// The stretches during which a node was away, as [from, to] in sequence numbers.
function outages(faults) {
  const found = [];
  let causes = [];
  for (const {name, sequence} of faults) {
    const wasAway = causes.length > 0;
    causes = STARTS.includes(name) ? [...causes, name] : causes.filter(cause => !(ENDS[name] || []).includes(cause));
    if (!wasAway && causes.length > 0)
      found.push([sequence, Infinity]);
    else if (wasAway && causes.length === 0)
      found[found.length - 1][1] = sequence;
  }
  return found;
}

// A function from a sequence number to a place between 0 and 1.
function placer(records) {
  return sequence => {
    let [low, high] = [0, records.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      [low, high] = records[middle].sequence < sequence ? [middle + 1, high] : [low, middle];
    }
    return sequence < records[0].sequence ? 0 : Math.min((low + 0.5) / records.length, 1);
  };
}

function countInBins(records) {
  const byNode = new Map();
  let fullest = 1;
  records.forEach((record, index) => {
    if (!byNode.has(record.node))
      byNode.set(record.node, Array.from({length: BINS}, () => ({hit: 0, miss: 0, write: 0, loss: 0, all: 0})));
    const bin = byNode.get(record.node)[Math.floor(index * BINS / records.length)];
    if (toneOf(record) !== "fault") {
      bin[toneOf(record)]++;
      fullest = Math.max(fullest, ++bin.all);
    }
  });
  return {byNode, fullest};
}

function bars(bins, fullest) {
  const paths = TONES.map(() => "");
  bins.forEach((bin, x) => {
    let y = fullest;
    TONES.forEach((tone, index) => {
      y -= bin[tone];
      paths[index] += bin[tone] ? `M${x} ${y}h.8v${bin[tone]}h-.8z` : "";
    });
  });
  return h("svg.bars", {viewBox: `0 0 ${BINS} ${fullest}`, preserveAspectRatio: "none", "aria-hidden": true},
    TONES.map((tone, index) => h("path", {class: tone, d: paths[index]})));
}

// `records` are shown; `faults` may reach further back, to tell who was away at their start.
// An anomaly's mark calls `choose`.
export function lanes({nodes, records, faults, anomalies, chosen, choose}) {
  const place = placer(records);
  const at = sequence => ({left: percent(place(sequence))});
  const inView = ({sequence}) => sequence >= records[0].sequence && sequence <= records[records.length - 1].sequence;
  const binned = records.length > SINGLE_MAX && countInBins(records);

  const band = ([from, to]) => place(to) > place(from) &&
    h("span.outage", {style: {...at(from), width: percent(place(to) - place(from))}});
  const mark = record => h("span.mark", {class: toneOf(record), style: at(record.sequence), title: record.text},
    (toneOf(record) === "fault" || records.length <= LABELLED_MAX) && h("span", record.name || record.kind));
  const alarm = anomaly => h("button.anomaly", {
    key: anomaly.sequence, style: at(anomaly.sequence), title: anomaly.explanation, tabindex: -1,
    "aria-label": `${anomaly.kind} on node ${anomaly.node}`, "aria-pressed": anomaly.sequence === chosen,
    onclick: () => choose(anomaly.sequence),
  }, "!");

  const lane = id => {
    const mine = each => each.node === id || each.node === undefined;
    return h("div.lane", {key: id}, nodeName(id), h("div.track",
      outages(faults.filter(mine)).map(band),
      binned && binned.byNode.has(id) && bars(binned.byNode.get(id), binned.fullest),
      (binned ? faults.filter(inView) : records).filter(mine).map(mark),
      anomalies.filter(mine).filter(inView).map(alarm)));
  };
  const ticks = [0, 0.5, 1].map(part => records[Math.round(part * (records.length - 1))].elapsed_ms);
  return h("div.lanes", {class: binned && "binned"}, nodes.map(lane),
    h("div.lane.axis", h("span"), h("div.spread", ticks.map(ms => h("span.note", elapsed(ms))))));
}
