/** What becomes of a message when a frame is lost. See docs/concepts.md. */
export type Mode = "reliable" | "unreliable" | "passive";

/** A string is sent as UTF-8. */
export type Data = string | ArrayBuffer | ArrayBufferView;

/** The stack, the channels and their sequencers must match the server's. */
export interface DialOptions {
  /** The plugins as text, such as "realtime" or "realtime+noise:server=…". Default "default". */
  stack?: string;
  /** The number of channels. Default 1. */
  channels?: number;
  /** The sequencers of the first channels, such as ["ordered", "unordered"]. The rest have the stack's. */
  sequencers?: readonly string[];
  /** Up to 768 bytes for the server's hooks Admit and Authenticate. */
  token?: Data;
  /** The size of the largest message, in bytes. Default 4 MiB. */
  maxMessage?: number;
}

/** These are for unreliable and passive messages. */
export interface SendOptions {
  /** A key. The message replaces an older one that has the same key and channel. */
  latest?: number;
  /** The milliseconds after which the message is given up. */
  ttl?: number;
}

export interface Message {
  channel: number;
  mode: Mode;
  data: Uint8Array;
}

export interface Stats {
  /** The smoothed round trip, in milliseconds. */
  rtt: number;
  /** The share of our recent frames that were lost, from 0 to 1. */
  loss: number;
  /** The same for the server's frames. */
  incomingLoss: number;
  /** About how many bytes of messages a second the connection takes without delay. */
  sendRate: number;
  /** The bytes of messages that have yet to leave. */
  unsent: number;
}

/** A connection. It is closed when the page is left, or when nothing refers to it any more. */
export interface Peer {
  /** Queues a copy of data. It never waits: a full send buffer throws the code "would-block". */
  send(channel: number, mode: Mode, data: Data, options?: SendOptions): void;
  /** Waits for the next message of any channel. After the last, it rejects with why the connection ended. */
  receive(): Promise<Message>;
  /** Sends what is queued, and then the reason. It rejects if a reliable message may have been lost. */
  close(reason?: string): Promise<void>;
  stats(): Stats;
}

/** What every call throws, or rejects with. */
export class PorousError extends Error {
  private constructor();
  /** Later versions may add codes. */
  readonly code: "invalid" | "too-large" | "would-block" | "incompatible" | "refused" | "timeout" | "closed" | "failed";
  /** The text that came with a close or a host's refusal, or "". */
  readonly reason: string;
  /** Why a host refused a dial: 1 if it is incompatible, 2 if it is full, 3 if it is closing or its login was too slow, or from 16 to 255 if its application chose a code. 0 is none. */
  readonly refusalCode: number;
}

/** Connects to the server whose signalling is at url. The first call loads porous.wasm. */
export function dial(url: string | URL, options?: DialOptions): Promise<Peer>;
