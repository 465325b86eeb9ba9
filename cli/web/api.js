// Calls to the control API, which docs/control-api.md describes.

const PATIENCE_MS = 15000;

// The API answered, and said no. Any other error means that it could not be reached.
export class Refusal extends Error {}

function given(fields) {
  return Object.entries(fields).filter(([, value]) => value !== null && value !== "");
}

export async function call(method, path, fields = {}) {
  const post = method === "POST";
  const query = post ? "" : `?${new URLSearchParams(given(fields))}`;
  const response = await fetch(`/v1${path}${query}`, {
    method,
    body: post ? JSON.stringify(Object.fromEntries(given(fields))) : null,
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  const answer = await response.json();
  if (!response.ok)
    throw new Refusal(answer.error);
  return answer;
}

export const get = (path, fields) => call("GET", path, fields);
