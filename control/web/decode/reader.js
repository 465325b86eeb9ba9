// What the decoders share: a cursor over bytes, and the tree that they build.
//
// A node of the tree is one of
//   {text}                  shown as it is: a number, a constant or a name
//   {bytes}                 a string, which may turn out to hold another encoded value
//   {name, brackets, items} a container; an item is {key, value}, and a list's have no key
// A node may appear in several places, even inside itself. Nothing that a value names is ever
// looked up or run: names are only text.

export const DEPTH_MAX = 64;
const NAME_MAX = 300;

// The bytes are not in this format, or pass a limit.
export class Undecodable extends Error {}

export function need(condition) {
  if (!condition)
    throw new Undecodable();
  return condition;
}

const [decoder, encoder] = [new TextDecoder("utf-8", {ignoreBOM: true}), new TextEncoder()];

export const utf8 = bytes => decoder.decode(bytes);
export const atom = text => ({text: String(text)});
export const string = text => ({bytes: encoder.encode(text)});
export const nameOf = node => node.bytes ? utf8(node.bytes.subarray(0, NAME_MAX)) :
  (node.text || node.name || "?").slice(0, NAME_MAX);

export function container(brackets, name = "", values = []) {
  return {name, brackets, items: values.map(value => ({value}))};
}

// The integer that `bytes` spell, lowest first. A very long one would take minutes to print.
export function bigInteger(bytes, signed) {
  need(bytes.length <= 1024);
  const size = BigInt(8 * bytes.length);
  const value = bytes.reduceRight((sum, byte) => sum << BigInt(8) | BigInt(byte), BigInt(0));
  return signed && bytes[bytes.length - 1] >= 0x80 ? value - (BigInt(1) << size) : value;
}

export function timeText(date, time = []) {
  const two = number => String(number).padStart(2, "0");
  const [hour, minute, second, microsecond] = time;
  const fraction = microsecond ? `.${String(microsecond).padStart(6, "0")}` : "";
  return date.map(two).join("-") + (time.length ? ` ${[hour, minute, second].map(two).join(":")}${fraction}` : "");
}

export class Reader {
  constructor(bytes) {
    this.bytes = bytes;
    this.at = 0;
    this.depth = 0;
  }

  get done() {
    return this.at === this.bytes.length;
  }

  take(size) {
    need(size >= 0 && size <= this.bytes.length - this.at);
    this.at += size;
    return this.bytes.subarray(this.at - size, this.at);
  }

  byte() {
    need(!this.done);
    return this.bytes[this.at++];
  }

  letter() {
    return String.fromCharCode(this.byte());
  }

  expect(text) {
    need(utf8(this.take(text.length)) === text);
  }

  // What comes before the next `letter`, which is dropped.
  until(letter) {
    const part = this.take(this.bytes.indexOf(letter.charCodeAt(0), this.at) - this.at);
    this.at++;
    return part;
  }

  littleEndian(size) {
    return this.take(size).reduceRight((sum, byte) => sum * 256 + byte, 0);
  }

  bigEndian(size) {
    return this.take(size).reduce((sum, byte) => sum * 256 + byte, 0);
  }

  float() {
    const part = this.take(8);
    return new DataView(part.buffer, part.byteOffset).getFloat64(0);
  }

  // Adds `count` items to a container, one level deeper.
  fill(node, count, readItem) {
    need(count >= 0);
    this.deeper(() => {
      for (let index = 0; index < count; index++)
        node.items.push(readItem());
    });
    return node;
  }

  deeper(read) {
    need(++this.depth <= DEPTH_MAX);
    const result = read();
    this.depth--;
    return result;
  }
}
