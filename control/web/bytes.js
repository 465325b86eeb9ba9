// Keys and values are bytes. Here they travel as hex, and are shown as the terminal shows them:
// printable characters as they are, and everything else with a backslash.

const SHORT = {"\\": "\\\\", "\r": "\\r", "\n": "\\n", "\t": "\\t"};
const HIDDEN = /[\\\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const PAIRS = Array.from({length: 256}, (_, byte) => byte.toString(16).padStart(2, "0"));
const strictUtf8 = new TextDecoder("utf-8", {fatal: true, ignoreBOM: true});

export const bytesToHex = bytes => Array.from(bytes, byte => PAIRS[byte]).join("");
export const toHex = text => bytesToHex(new TextEncoder().encode(text));

function hexToBytes(hex) {
  const digit = index => (hex.charCodeAt(index) & 15) + (hex[index] > "9" ? 9 : 0);
  return new Uint8Array(hex.length >> 1).map((_, index) => 16 * digit(2 * index) + digit(2 * index + 1));
}

// The field `name` of something that the API returned.
export function bytesOf(object, name) {
  return object[`${name}_hex`] ? hexToBytes(object[`${name}_hex`]) : new TextEncoder().encode(object[name] || "");
}

export const hexOf = (object, name = "key") => object[`${name}_hex`] || toHex(object[name] || "");

// Null unless the bytes are UTF-8.
export function textOf(bytes) {
  try {
    return strictUtf8.decode(bytes);
  } catch (notUtf8) {
    return null;
  }
}

export function escape(text) {
  return text.replace(HIDDEN, found => SHORT[found] || toHex(found).replace(/../g, "\\x$&"));
}

export function showBytes(bytes) {
  const text = textOf(bytes);
  if (text !== null)
    return escape(text);
  return Array.from(bytes, byte => byte < 0x80 ? escape(String.fromCharCode(byte)) : `\\x${PAIRS[byte]}`).join("");
}

export const showHex = hex => showBytes(hexToBytes(hex));
export const show = (object, name = "key") => showBytes(bytesOf(object, name));

// A reply's lines, each shown in that way.
export function showLines(object, name) {
  const spaced = hexOf(object, name).replace(/../g, "$& ").replace(/0d 0a $/, "");
  return spaced.split("0d 0a ").map(line => showHex(line.replace(/ /g, "")));
}

// Lines of an offset, `width` bytes in hex, and the same as ASCII.
export function hexDump(bytes, width) {
  return Array.from({length: Math.ceil(bytes.length / width)}, (_, line) => {
    const row = [...bytes.subarray(line * width, (line + 1) * width)];
    const letters = row.map(byte => byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".");
    const digits = row.map(byte => PAIRS[byte]).join(" ").padEnd(3 * width);
    return `${(line * width).toString(16).padStart(4, "0")}  ${digits} ${letters.join("")}`;
  }).join("\n");
}

// The reverse of showHex(), for what people type.
export function typedToHex(text) {
  const short = Object.fromEntries(Object.entries(SHORT).map(([raw, shown]) => [shown, raw]));
  return text.split(/(\\x[0-9a-fA-F]{2}|\\[\\rnt])/).map((part, index) => {
    if (index % 2 === 0)
      return toHex(part);
    return short[part] ? toHex(short[part]) : part.slice(2).toLowerCase();
  }).join("");
}

// The pattern that matches just these bytes.
export const literalPattern = hex => hex.replace(/../g, pair => ["2a", "3f", "5c"].includes(pair) ? `5c${pair}` : pair);
