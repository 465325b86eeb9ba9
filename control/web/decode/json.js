// JSON. The browser checks it, but the tree is made from its tokens, because JSON.parse() would
// round long numbers and reorder keys.

import {Reader, Undecodable, atom, container, need, string, utf8} from "./reader.js";

export function readJson(bytes) {
  need(/^\ufeff?\s*[[{]/.test(utf8(bytes.subarray(0, 100))));
  let text;
  try {
    text = new TextDecoder("utf-8", {fatal: true}).decode(bytes);
    JSON.parse(text);
  } catch (malformed) {
    throw new Undecodable();
  }

  const tokens = /"|[[\]{}]|[^\s"[\]{},:]+/g;
  const next = () => tokens.exec(text)[0];
  const nesting = new Reader(bytes);

  function restOfString() {
    const start = tokens.lastIndex - 1;
    let end = start + 1;
    while (text[end] !== "\"")
      end += text[end] === "\\" ? 2 : 1;
    tokens.lastIndex = end + 1;
    return string(JSON.parse(text.slice(start, end + 1)));
  }

  function value(first) {
    if (first !== "[" && first !== "{")
      return first === "\"" ? restOfString() : atom(first);
    const node = container(first === "[" ? "[]" : "{}");
    return nesting.deeper(() => {
      for (let token = next(); token !== node.brackets[1]; token = next())
        node.items.push(first === "[" ? {value: value(token)} : {key: value(token), value: value(next())});
      return node;
    });
  }
  return value(next());
}
