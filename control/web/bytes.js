// Keys and values are bytes. Here they travel as hex, and are shown as the terminal shows them:
// printable characters as they are, and everything else with a backslash.

const SHORT = {"\\": "\\\\", "\r": "\\r", "\n": "\\n", "\t": "\\t"};
const HIDDEN = /[\\\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

export function toHex(text) {
  return Array.from(new TextEncoder().encode(text), byte => byte.toString(16).padStart(2, "0"))
    .join("");
}

// The member `name` of something that the API returned.
export function hexOf(object, name = "key") {
  return object[`${name}_hex`] || toHex(object[name] || "");
}

function escape(text) {
  return text.replace(HIDDEN, found => SHORT[found] || toHex(found).replace(/../g, "\\x$&"));
}

export function showHex(hex) {
  try {
    return escape(decodeURIComponent(hex.replace(/../g, "%$&")));
  } catch (notUtf8) {
    return hex.replace(/../g, pair => {
      const byte = parseInt(pair, 16);
      return byte < 0x80 ? escape(String.fromCharCode(byte)) : `\\x${pair}`;
    });
  }
}

export const show = (object, name = "key") => showHex(hexOf(object, name));

// A reply's lines, each shown in that way.
export function showLines(object, name) {
  const spaced = hexOf(object, name).replace(/../g, "$& ").replace(/0d 0a $/, "");
  return spaced.split("0d 0a ").map(line => showHex(line.replace(/ /g, "")));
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
