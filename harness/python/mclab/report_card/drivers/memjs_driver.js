// The report card's driver for memjs, which has no cas.
/* eslint-env node */

const memjs = require("memjs");
const readline = require("readline");

const logger = {log: console.error};
const options = process.env.MCLAB_DEFAULT_OPTIONS ? {} : {failover: true, failoverTime: 2};
const client = memjs.Client.create(process.env.MCLAB_SERVERS, {...options, logger});

async function answer(command, key, value) {
  if (command === "set") return await client.set(key, value, {}) ? "stored" : "error: not stored";
  if (command === "delete") return await client.delete(key) ? "deleted" : "miss";
  if (command !== "get") return "error: unsupported";
  const found = await client.get(key);
  return found.value ? `hit ${found.value}` : "miss";
}

async function main() {
  for await (const line of readline.createInterface({input: process.stdin}))
    console.log(await answer(...line.split(" ")).catch(cause => `error: ${cause.message}`));
}

main();
