// Asking the server. An answer that has `failure` holds messages that say why there is no other.

const PATIENCE = 1500; // ms that a question may keep a newer one waiting; hanging up costs the server its worker

const UNREACHABLE = {
  severity: "error",
  text: "the playground's server does not answer",
  help: ["start `sdt play` again; your edits are kept"],
  details: [],
  ranges: [],
};

export async function request(route, options) {
  try {
    return await (await fetch(`api/${route}`, options)).json();
  } catch {
    return { failure: [UNREACHABLE] };
  }
}

// One route, with at most one question under way. Only the answer to the latest question is delivered.
export class Channel {
  #route;
  #deliver;
  #waiting = null;
  #running = null;

  constructor(route, deliver) {
    this.#route = route;
    this.#deliver = deliver;
  }

  ask(question) {
    this.drop();
    this.#waiting = question;
    if (!this.#running) this.#send();
  }

  // Loses interest in everything that was asked so far.
  drop() {
    this.#waiting = null;
    const running = this.#running;
    if (!running || running.isDropped) return;
    running.isDropped = true;
    setTimeout(() => running.controller.abort(), running.since + PATIENCE - performance.now());
  }

  async #send() {
    const running = { controller: new AbortController(), since: performance.now(), isDropped: false };
    const body = JSON.stringify(this.#waiting);
    [this.#running, this.#waiting] = [running, null];
    const headers = { "Content-Type": "application/json" };
    const answer = await request(this.#route, { method: "POST", headers, body, signal: running.controller.signal });
    this.#running = null;
    if (this.#waiting) this.#send();
    else if (!running.isDropped) this.#deliver(answer);
  }
}
