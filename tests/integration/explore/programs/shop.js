// A cached price, with memjs on its default options. With "mended", the key holds the version.
/* eslint-env node */
const assert = require("assert");
const client = require("memjs").Client.create(process.env.MCLAB_SERVERS);

const row = {price: 10, version: 1};
const mended = process.argv[2] === "mended";
const key = () => mended ? `price:${row.version}` : "price";

async function price() {
  const {value} = await client.get(key()).catch(() => ({}));
  if (value) return Number(value);
  await client.set(key(), String(row.price), {}).catch(() => {});
  return row.price;
}

async function main() {
  assert.strictEqual(await price(), 10);
  Object.assign(row, {price: 12, version: 2});
  if (!mended) await client.delete(key()).catch(() => {});
  assert.strictEqual(await price(), 12);
  process.exit(0);
}

main();
