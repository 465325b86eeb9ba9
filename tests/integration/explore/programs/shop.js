// A cached price, with memjs on its default options. With "mended", the key holds the version.
/* eslint-env node */
const assert = require("assert");
const client = require("memjs").Client.create(process.env.MCLAB_SERVERS);

const row = {price: 10, version: 1};
const mended = process.argv[2] === "mended";
const key = () => mended ? `price:${row.version}` : "price";

// memjs 1.3.2 never settles a request whose connection closes without a reply, or one that it is
// given just after a reset. Exploring reports both as hangs, so each call has its own deadline.
const attempt = (request) => new Promise((resolve) => {
  request.then(resolve, () => resolve({}));
  setTimeout(resolve, 700, {});
});

async function price() {
  const {value} = await attempt(client.get(key()));
  if (value) return Number(value);
  await attempt(client.set(key(), String(row.price), {}));
  return row.price;
}

async function main() {
  assert.strictEqual(await price(), 10);
  Object.assign(row, {price: 12, version: 2});
  if (!mended) await attempt(client.delete(key()));
  assert.strictEqual(await price(), 12);
  process.exit(0);
}

main();
