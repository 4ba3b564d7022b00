// Package noise is the handshake that encrypts. It follows "The Noise Protocol
// Framework" (Trevor Perrin, revision 34), through github.com/flynn/noise, and
// then seals every frame with AES-256-GCM.
//
// A server needs a [Config.Key], from [GenerateKey], and its clients need the
// public half as [Config.Server]. A server may also list its [Config.Clients], or
// require a [Config.PSK]. While its key is being changed, it has [Config.ExtraKeys].
// In a stack's text:
//
//	noise:key=private-…,clients=public-…/public-…
//	noise:key=private-…,extrakeys=private-…/private-…
//	noise:server=public-…,key=private-…
//	noise:anyserver,psk=shared-…
//
// # What it protects against
//
// Whoever can read, change, repeat or forge datagrams cannot read or alter the
// messages, acks, closes, token or parameters of a connection, have a frame
// accepted twice, or pose as the server. A client shows its key and its token only
// to a server that has proved the expected key. A server shows its parameters only
// to a client that it has admitted. Keys that are stolen later do not open
// recorded connections.
//
// # What it does not
//
//   - With [Config.AnyServer] and no pre-shared key, someone on the path can pose
//     as the server. With both, anyone who holds the pre-shared key can.
//   - Addresses, sizes, timing, connection IDs, frame counters, the kind of each
//     frame and the name of the handshake are visible. So are the number of a server's
//     keys, and the index of the one that a client expects.
//   - Refusals are neither secret nor authenticated. Someone who sees a dial can
//     make it fail, with any reason. An open connection ignores them.
//   - Without a pre-shared key, anyone who dials learns the server's public keys.
//   - Each new request, and each forgery by someone who saw the exchange, costs a
//     few X25519 operations. The engine's cookies keep forged addresses from
//     asking for many; nothing limits the rate from a real one.
//   - Whoever steals the keys of a live connection can read the rest of it. Keys
//     are not wiped from memory. X25519 does not resist a quantum computer.
//
// # On the wire
//
// The protocol is Noise_XX_25519_AESGCM_SHA256, or Noise_XXpsk0_25519_AESGCM_SHA256
// with a pre-shared key, and its prologue is "porous noise 1". A dial takes two
// round trips. Sizes are in bytes, and numbers are big-endian.
//
//	request   1 message          -> e             (5 in place of 1: -> psk, e)
//	response  2 echo:4 message   <- e, ee, s, es
//	finish    3 echo:4 message   -> s, se         its payload is the client's hello
//	confirm   4 sealed           the server's hello, as its frame 0
//
// An echo is the start of the ephemeral key that is being answered. The client
// retransmits its latest payload until it is answered; the server only answers.
//
// A server with extra keys lists all its public keys, [Config.Key] first, as the
// Noise payload of each response. It answers a request with that first key. A client
// that expects another of the list asks for it, which takes a third round trip:
//
//	select    6 index:1 request  the whole request again; the first key's index is 0
//
// The answer is a response to the same request, with that key and a new ephemeral
// key. The client finishes only the response that proves the key which it expects.
//
// Frames are sealed by package gcm, under the two keys of Noise's Split.
//
// # Additions to the specification
//
// Noise leaves these to its user.
//
//   - The confirm: without it a dial would succeed before the server had admitted
//     the client, and the refusal would go unheard.
//   - Echoes and retransmissions, since datagrams are lost and forged. A payload that
//     cannot be read leaves the exchange as it was.
//   - The select, since in XX a server shows its key before it knows which one the
//     client expects.
//   - The pre-shared key comes first, so that a wrong one is refused at once and
//     before any X25519 operation.
package noise
