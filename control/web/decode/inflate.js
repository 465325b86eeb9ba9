// Undoes compression, within a limit. Both functions give {bytes, whole}: of input that is cut
// short or damaged, or that would pass the limit, they give the start.

import {Reader, Undecodable, need} from "./reader.js";

// The browser inflates all that it is given at once, and a byte can become a thousand.
const PIECE_SIZE = 1024;

// `format` is "gzip" or "deflate", which is the browser's name for zlib.
export async function inflate(format, packed, limit) {
  let at = 0;
  const source = new ReadableStream({pull(controller) {
    if (at < packed.length)
      controller.enqueue(packed.subarray(at, at += PIECE_SIZE));
    else
      controller.close();
  }});
  const reader = source.pipeThrough(new DecompressionStream(format)).getReader();
  const parts = [];
  let [size, whole] = [0, false];
  try {
    while (!whole && size <= limit) {
      const {value = new Uint8Array(), done} = await reader.read();
      parts.push(value);
      size += value.length;
      whole = done;
    }
    await reader.cancel();
  } catch (damaged) {
    whole = false;
  }
  const bytes = new Uint8Array(size);
  parts.reduce((offset, part) => {
    bytes.set(part, offset);
    return offset + part.length;
  }, 0);
  return {bytes: bytes.subarray(0, limit), whole};
}

// FastLZ is a series of literal runs, and of copies from what has been written so far.
function fastLzStep(reader, first, level2) {
  if (first < 32)
    return {literal: reader.take(first + 1)};
  let length = (first >> 5) + 2;
  for (let more = first >> 5 === 7; more;) {
    const extra = reader.byte();
    length += extra;
    more = level2 && extra === 255;
  }
  const near = (first & 31) * 256 + reader.byte();
  return {length, distance: 1 + near + (level2 && near === 8191 ? reader.bigEndian(2) : 0)};
}

// PHP's memcached extension compresses with this by default, and puts the size in front.
export function inflateFastLz(packed, limit) {
  const reader = new Reader(packed);
  const size = reader.littleEndian(4);
  const out = new Uint8Array(Math.min(size, limit));
  const level2 = packed[4] >> 5 === 1;
  let end = 0;
  try {
    while (!reader.done && end < out.length) {
      const step = fastLzStep(reader, reader.byte() & (end === 0 ? 31 : 255), level2);
      const length = step.literal ? step.literal.length : step.length;
      need(step.literal || step.distance <= end);
      for (let index = 0; index < length && end < out.length; index++, end++)
        out[end] = step.literal ? step.literal[index] : out[end - step.distance];
    }
  } catch (error) {
    if (!(error instanceof Undecodable))
      throw error;
  }
  return {bytes: out.subarray(0, end), whole: reader.done && end === size};
}
