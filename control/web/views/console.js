// Raw commands to one node.

import {call} from "../api.js";
import {showLines, typedToHex} from "../bytes.js";
import {h} from "../dom.js";
import {redraw, refresh} from "../state.js";
import {button, form, input, nodeName, nodeOptions, panel, select} from "../widgets.js";

const EXCHANGES_KEPT = 20;
const LINES_SHOWN = 300;
const LINE_LENGTH = 2000;
const EXAMPLES = ["set greeting 0 60 5\nhello", "gets greeting", "mg greeting v t c", "stats slabs"];

const typed = {request: "", node: "0"};
let exchanges = []; // newest first: {node, request, lines, failed}

function shorten(lines, truncated) {
  const shown = lines.slice(0, LINES_SHOWN)
    .map(line => line.length > LINE_LENGTH ? `${line.slice(0, LINE_LENGTH)}…` : line);
  return truncated || lines.length > LINES_SHOWN ? [...shown, "…"] : shown;
}

async function send() {
  const exchange = {node: Number(typed.node), request: typed.request};
  if (!exchange.request.trim())
    return;
  const wire = typedToHex(`${exchange.request.replace(/\n/g, "\r\n")}\r\n`);
  try {
    const answer = await call("POST", `/nodes/${exchange.node}/send`, {request_hex: wire});
    exchange.lines = answer.reply ? shorten(showLines(answer, "reply"), answer.truncated) : ["(no reply)"];
    typed.request = typed.request === exchange.request ? "" : typed.request;
  } catch (error) {
    exchange.lines = [error.message];
    exchange.failed = true;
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

function exchangeRow({node, request, lines, failed}) {
  return h("li", nodeName(node), h("pre.request", request),
    h("pre.reply", {class: failed && "alarm"}, lines.join("\n")));
}

export function consolePanel() {
  return panel({
    title: "Console",
    note: "Raw commands, straight to a node and past its link's faults. \\xNN is any byte.",
    tools: select("Send to", typed.node, nodeOptions(), node => {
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
