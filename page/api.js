// Talks to the server.

/** A request that is this old is dropped for a newer one. A younger one may finish, so that a drag shows motion. */
const PATIENCE_MS = 120;

/** @param {string} path @param {object} body @param {AbortSignal} [signal] */
export function send(path, body, signal) {
  const headers = { "Content-Type": "application/json" };
  return fetch(`api/${path}`, { method: "POST", headers, body: JSON.stringify(body), signal });
}

/**
 * @template T
 * @param {string} path @param {object} body @param {AbortSignal} [signal]
 * @returns {Promise<T | Refusal>}
 */
export async function post(path, body, signal) {
  try {
    return await (await send(path, body, signal)).json();
  } catch {
    return { error: "The server does not answer. Start `verhulst explore` again: your edits are kept." };
  }
}

/** Runs one job at a time, always ending with the newest. Hanging up on a stale one stops its work on the server. */
export class Latest {
  /** @type {((signal: AbortSignal) => Promise<void>) | null} */
  #waiting = null;
  /** @type {{ controller: AbortController, since: number } | null} */
  #running = null;

  /** @param {(signal: AbortSignal) => Promise<void>} job */
  run(job) {
    this.#waiting = job;
    if (!this.#running) return void this.#drain();
    const { controller, since } = this.#running;
    setTimeout(() => controller.abort(), since + PATIENCE_MS - performance.now());
  }

  get hasNewer() {
    return this.#waiting !== null;
  }

  stop() {
    this.#waiting = null;
    this.#running?.controller.abort();
  }

  async #drain() {
    for (let job; (job = this.#waiting);) {
      this.#waiting = null;
      this.#running = { controller: new AbortController(), since: performance.now() };
      await job(this.#running.controller.signal).catch(reportError);
    }
    this.#running = null;
  }
}
