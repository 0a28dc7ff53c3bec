// What every screen shares.

/** An answer that is not a success. `detail` is the route's `error`, or empty. */
export class Refusal extends Error {
  constructor(message, detail = {}) {
    super(message);
    this.detail = detail;
  }
}

export const NO_CONNECTION = "No connection to heliotest. Is 'heliotest serve' still running?";

/** GET an address, or POST `body` to it as JSON. Gives the JSON or the text; throws a Refusal. */
export async function call(address, body, options = {}) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  let answer;
  try {
    answer = await fetch(address, { ...(body === undefined ? {} : post), ...options });
  } catch (error) {
    throw error.name === "AbortError" ? error : new Refusal(NO_CONNECTION);
  }
  const content = await (answer.headers.get("Content-Type")?.includes("json") ? answer.json() : answer.text());
  if (!answer.ok) throw new Refusal(content.error?.message ?? content, content.error);
  return content;
}

// The token is in a cookie by now, and should not be copied along with the address.
const address = new URL(location);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}
