// .ci/browser compiles this against porous.d.ts.
import { dial, PorousError, type Message, type Peer } from "../porous.js";

const peer: Peer = await dial(new URL("https://game.example/connect"), { stack: "realtime", channels: 2, token: "ada" });
peer.send(0, "unreliable", new Float32Array(3), { latest: 7, ttl: 50 });
try {
  const message: Message = await peer.receive();
  console.log(new TextDecoder().decode(message.data), peer.stats().rtt.toFixed());
} catch (error) {
  if (error instanceof PorousError && error.code === "closed") console.log(error.reason);
  if (error instanceof PorousError && error.refusalCode >= 16) console.log(error.refusalCode.toFixed());
}
await peer.close("goodbye");

// @ts-expect-error There is no such mode.
peer.send(0, "fast", "hello");
// @ts-expect-error An array is not bytes.
peer.send(0, "reliable", [1, 2]);
