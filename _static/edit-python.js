// The page's handle on Python, which runs in a worker and answers one request at a time.
"use strict";

class BrPython {
  phase = "off"; // then "downloading", "starting" and "ready"
  bytes = 0;
  problem = ""; // why it is off, if it failed
  active = null; // the request that is being answered
  #waiting = [];
  #worker = null;

  constructor(settings, changed) {
    Object.assign(this, { settings, changed });
  }

  get loading() {
    return this.phase === "downloading" || this.phase === "starting";
  }

  start() {
    if (this.phase !== "off") return;
    Object.assign(this, { phase: "downloading", bytes: 0, problem: "" });
    if (location.protocol === "file:") {
      return this.stop("Python cannot start on a page opened as a file. It needs a web server.");
    }
    const whole = (address) => new URL(address, location.href).href;
    const { worker, pyodideFolder, archives, originals } = this.settings;
    try {
      this.#worker = new Worker(whole(worker));
    } catch {
      return this.stop("Python cannot start, because this browser does not allow it.");
    }
    this.#worker.onmessage = ({ data }) => this.#hear(data);
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#hear(event.message ? { type: "broken", text: event.message } : { type: "unreachable" });
    };
    this.#worker.postMessage({
      pyodideFolder: whole(pyodideFolder),
      archives: archives.map(whole),
      originals,
    });
    this.changed();
  }

  // Resolves to the answer, or to null if the request was cancelled or Python has failed.
  ask(request, owner = null, imported = []) {
    return new Promise((resolve) => {
      this.#waiting.push({ request, owner, imported, resolve });
      this.start();
      this.#send();
    });
  }

  busyFor(owner) {
    return [this.active, ...this.#waiting].some((job) => job?.owner === owner);
  }

  cancel(owner) {
    for (const job of this.#waiting) if (job.owner === owner) job.resolve(null);
    this.#waiting = this.#waiting.filter((job) => job.owner !== owner);
    if (this.active?.owner === owner) this.interrupt();
  }

  // Without cross-origin isolation a loop ends only with its worker, so another takes its place.
  interrupt() {
    const wasReady = this.phase === "ready";
    this.stop();
    if (wasReady) this.start();
  }

  stop(problem = "") {
    if (this.#worker) this.#worker.onmessage = this.#worker.onerror = null;
    this.#worker?.terminate();
    for (const job of [this.active, ...this.#waiting.splice(0)]) job?.resolve(null);
    this.#worker = null;
    Object.assign(this, { phase: "off", active: null, problem });
    this.changed();
  }

  #send() {
    if (this.phase === "ready" && !this.active && this.#waiting.length) {
      this.active = this.#waiting.shift();
      this.#worker.postMessage({ request: this.active.request, imported: this.active.imported });
    }
    this.changed();
  }

  #hear(message) {
    switch (message.type) {
      case "unreachable":
        return this.stop(
          "Python cannot start, because its files could not be fetched. " +
            "Check your connection and try again.",
        );
      case "broken":
        return this.stop(
          this.phase === "ready"
            ? `Python has crashed, and starts afresh at the next run. ${message.text}`
            : `Python cannot start in this browser. ${message.text}`,
        );
      case "download":
        this.bytes = message.bytes;
        break;
      case "starting":
      case "ready":
        this.phase = message.type;
        break;
      case "cell":
      case "packages":
        if (this.active) this.active.step = message;
        break;
      case "answer":
        this.active?.resolve(message.value);
        this.active = null;
    }
    this.#send();
  }
}
