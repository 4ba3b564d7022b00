// Porous for JavaScript. porous.d.ts documents it. The engine is in porous.wasm, which
// stops for good if it is given a value of the wrong type, so each is checked here.
import "./wasm_exec.js";

const modes = ["reliable", "unreliable", "passive"];
const maxInt32 = 2 ** 31 - 1;
const encoder = new TextEncoder();

export class PorousError extends Error {
  name = "PorousError";

  constructor({ message, code, reason = "", refusalCode = 0 }) {
    super(message);
    this.code = code;
    this.reason = reason;
    this.refusalCode = refusalCode;
  }
}

export async function dial(url, options = {}) {
  const { stack = "default", channels = 1, sequencers = [], token = "", maxMessage } = options;
  check(typeof url === "string" || url instanceof URL, "url must be a string or a URL");
  check(typeof stack === "string", "stack must be a string");
  check(isWhole(channels, maxInt32), "channels must be a whole number");
  check(Array.isArray(sequencers) && [...sequencers].every((s) => typeof s === "string"), "sequencers must be an array of strings");
  check(maxMessage === undefined || isWhole(maxMessage, maxInt32), "maxMessage must be a whole number");
  const settings = { stack, channels, sequencers: [...sequencers], maxMessage, token: bytesOf(token, "token") };
  const goDial = await load();
  return new Peer(await goDial(String(url), settings).catch(rethrow));
}

// Go's collector cannot see whether JavaScript still holds a peer.
const collected = new FinalizationRegistry((goPeer) => goPeer.release());

class Peer {
  #goPeer;
  static #waiting = new Set();

  constructor(goPeer) {
    this.#goPeer = goPeer;
    collected.register(this, goPeer);
  }

  send(channel, mode, data, { latest, ttl } = {}) {
    check(isWhole(channel, maxInt32), "channel must be a whole number");
    check(modes.includes(mode), `mode must be one of ${modes.join(", ")}`);
    check(latest === undefined || isWhole(latest, Number.MAX_SAFE_INTEGER), "latest must be a whole number");
    check(ttl === undefined || (typeof ttl === "number" && ttl > 0 && ttl <= maxInt32), "ttl must be a positive number of milliseconds");
    const failure = this.#goPeer.send(channel, mode, bytesOf(data, "data"), { latest, ttl });
    if (failure) rethrow(failure);
  }

  receive() {
    return this.#await(this.#goPeer.receive());
  }

  async close(reason = "") {
    check(typeof reason === "string", "reason must be a string");
    await this.#await(this.#goPeer.close(reason));
  }

  stats() {
    return this.#goPeer.stats();
  }

  // The peer is not collected while a call on it waits.
  async #await(promise) {
    const call = { peer: this };
    Peer.#waiting.add(call);
    try {
      return await promise.catch(rethrow);
    } finally {
      Peer.#waiting.delete(call);
    }
  }
}

let loading;

// load starts porous.wasm once, and returns its dial function. A failure is not remembered.
function load() {
  loading ??= start().catch((cause) => {
    loading = undefined;
    rethrow({ code: "failed", message: `load porous.wasm: ${cause.message}` });
  });
  return loading;
}

async function start() {
  const go = new Go();
  const response = fetch(new URL("porous.wasm", import.meta.url));
  const { instance } = await WebAssembly.instantiateStreaming(response, go.importObject);
  return new Promise((resolve, reject) => {
    globalThis.porousStarted = (goDial) => {
      delete globalThis.porousStarted;
      resolve(goDial);
    };
    go.run(instance).then(() => reject(new Error("it has exited")), reject);
  });
}

function bytesOf(data, name) {
  if (typeof data === "string") return encoder.encode(data);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  check(ArrayBuffer.isView(data), `${name} must be a string, an ArrayBuffer or a view of one`);
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

function isWhole(value, max) {
  return Number.isInteger(value) && value >= 0 && value <= max;
}

function check(condition, message) {
  if (!condition) rethrow({ code: "invalid", message });
}

function rethrow(fields) {
  throw new PorousError(fields);
}
