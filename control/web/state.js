// What every view shares, and the loop that keeps it fresh.
//
// A view is {load, draw}: load() fetches into the view's own variables, and draw() describes the
// page from them. Any change is followed by drawing everything again.

import {Failure, call, get} from "./api.js";

const PERIOD_MS = 1000;
export const SAMPLES = 60;

export const state = {
  catalog: null,
  cluster: null,
  connected: true,
  problem: null, // why the latest action failed, until it is dismissed or another succeeds
  unread: null, // why the latest refresh failed
  workload: {placement: "ketama", failback: "naive", rate: 300, fill: false}, // as last chosen
  rates: new Map(), // node id -> its latest samples, oldest first
};

let app = null;
let timer = null;
let turn = 0;
let sampled = null; // {at, nodes} when rates were last taken

function rateOf(node, before, seconds) {
  const restarted = !before || before.incarnation !== node.incarnation;
  const gain = name => Math.max(0, node[name] - (restarted ? 0 : before[name])) / seconds;
  const reads = gain("hits") + gain("misses");
  return {
    reads,
    hits: gain("hits"),
    requests: reads + gain("stores") + gain("deletes"),
    hitRate: reads > 0 ? gain("hits") / reads : null,
    evictions: gain("evictions"),
    memory: node.item_bytes,
  };
}

function takeSample(nodes) {
  const at = performance.now();
  if (sampled && at - sampled.at < PERIOD_MS / 2)
    return;
  for (const node of sampled ? nodes : []) {
    const found = sampled.nodes.find(each => each.id === node.id);
    const before = found && found.upstream_error ? node : found; // its counters were unknown
    const earlier = (state.rates.get(node.id) || []).slice(1 - SAMPLES);
    state.rates.set(node.id, [...earlier, rateOf(node, before, (at - sampled.at) / 1000)]);
  }
  sampled = {at, nodes};
}

export const redraw = () => app.draw();

// Fetches now, and then again. The pause grows with the time that fetching took, so watching a
// large cache costs it little. A hidden tab fetches nothing.
export async function refresh() {
  const mine = ++turn;
  const started = performance.now();
  clearTimeout(timer);
  try {
    state.catalog = state.catalog || await get("");
    state.cluster = await get("/cluster");
    state.connected = true;
    takeSample(state.cluster.nodes);
    Object.assign(state.workload, state.cluster.workload);
    await app.load();
    state.unread = null;
  } catch (error) {
    state.connected = !error.unreachable;
    state.unread = error.message;
    if (!(error instanceof Failure))
      reportError(error);
  }
  if (mine === turn && !document.hidden)
    timer = setTimeout(refresh, Math.max(PERIOD_MS, Math.min(4 * (performance.now() - started), 5000)));
  redraw();
}

// For what is fetched once, at the user's request: a failure stays on the screen.
export async function once(fetching) {
  try {
    await fetching;
    state.problem = null;
  } catch (error) {
    state.problem = error.message;
  }
}

// Changes something in the cluster. Returns the answer, or null after showing why there is none.
export async function act(method, path, fields) {
  let answer = null;
  try {
    answer = await call(method, path, fields);
    state.problem = null;
  } catch (error) {
    state.problem = error.message;
  }
  await refresh();
  return answer;
}

export function start(root) {
  app = root;
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  redraw();
  refresh();
}
