// Raw commands: to the nodes that hold their keys, or to one that the user chooses.

import {call} from "../api.js";
import {showLines, typedToHex} from "../bytes.js";
import {h} from "../dom.js";
import {redraw, refresh} from "../state.js";
import {button, form, input, nodeName, nodeOptions, panel, select} from "../widgets.js";

const EXCHANGES_KEPT = 20;
const LINES_SHOWN = 300;
const LINE_LENGTH = 2000;
const EXAMPLES = ["set greeting 0 60 5\nhello", "gets greeting", "mg greeting v t c", "stats slabs"];

const typed = {request: "", node: "holder"};
let exchanges = []; // newest first: {request, replies: [{node, lines}], failure}

function shorten(lines, truncated) {
  const shown = lines.slice(0, LINES_SHOWN)
    .map(line => line.length > LINE_LENGTH ? `${line.slice(0, LINE_LENGTH)}…` : line);
  return truncated || lines.length > LINES_SHOWN ? [...shown, "…"] : shown;
}

async function repliesTo(request) {
  const fields = {request_hex: typedToHex(`${request.replace(/\n/g, "\r\n")}\r\n`)};
  const {node} = typed;
  const replies = node === "holder" ? (await call("POST", "/console", fields)).replies :
    [{node: Number(node), ...await call("POST", `/nodes/${node}/send`, fields)}];
  return replies.map(each =>
    ({node: each.node, lines: each.reply ? shorten(showLines(each, "reply"), each.truncated) : ["(no reply)"]}));
}

async function send() {
  const exchange = {request: typed.request, replies: []};
  if (!exchange.request.trim())
    return;
  try {
    exchange.replies = await repliesTo(exchange.request);
    typed.request = typed.request === exchange.request ? "" : typed.request;
  } catch (error) {
    exchange.failure = error.message;
  }
  exchanges = [exchange, ...exchanges].slice(0, EXCHANGES_KEPT);
  redraw();
  refresh();
}

function fill(request) {
  typed.request = request;
  redraw();
  document.querySelector("textarea[name=request]").focus();
}

// Enter sends, unless the line is a storage command whose value has yet to be typed.
function onkeydown(event) {
  const needsValue = /(^|\n)(set|add|replace|append|prepend|cas|ms) [^\n]*$/.test(typed.request);
  if (event.key === "Enter" && !event.shiftKey && !event.isComposing && !needsValue) {
    event.preventDefault();
    send();
  } else if (event.key === "ArrowUp" && !typed.request && exchanges.length > 0) {
    event.preventDefault();
    fill(exchanges[0].request);
  }
}

function exchangeRow({request, replies, failure}) {
  return h("li", h("pre.request", request),
    replies.map(({node, lines}) => [nodeName(node), h("pre.reply", lines.join("\n"))]),
    failure && h("pre.reply.alarm", failure));
}

export function consolePanel() {
  return panel({
    title: "Console",
    note: "Raw commands, straight to a node and past its link's faults. \\xNN is any byte.",
    tools: select("Send to", typed.node, [["holder", "The key's node"], ...nodeOptions()], node => {
      typed.node = node;
      redraw();
    }),
  },
  form(send, h("div.search",
    input(typed, "request", {rows: 2, placeholder: "get greeting", "aria-label": "Commands", onkeydown}, "textarea"),
    h("button.primary", "Send"))),
  h("div.row", EXAMPLES.map(example => button(example.split("\n")[0], () => fill(example), {class: "example"}))),
  h("ol.exchanges", {"aria-live": "polite", tabindex: exchanges.length ? 0 : null}, exchanges.map(exchangeRow)));
}
