// Calls to the control API, which docs/control-api.md describes.

const PATIENCE_MS = 60000; // to delete a million keys, or to list those of a real server, takes a while

// The API said no, or with `unreachable` said nothing.
export class Failure extends Error {
  constructor(message, unreachable) {
    super(message);
    this.unreachable = unreachable;
  }
}

function given(fields) {
  return Object.entries(fields).filter(([, value]) => value !== null && value !== "");
}

export async function call(method, path, fields = {}) {
  const post = method === "POST";
  const query = post ? "" : `?${new URLSearchParams(given(fields))}`;
  let response, answer;
  try {
    response = await fetch(`/v1${path}${query}`, {
      method,
      headers: post ? {} : {"Mclab-Settle": "no"}, // what a client has only just sent can wait a second
      body: post ? JSON.stringify(Object.fromEntries(given(fields))) : null,
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    answer = await response.json();
  } catch (cause) {
    throw new Failure("The cluster did not answer.", true);
  }
  if (!response.ok)
    throw new Failure(answer.error, false);
  return answer;
}

export const get = (path, fields) => call("GET", path, fields);
