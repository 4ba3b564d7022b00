// Package webrtc lets browsers connect to a host, over a WebRTC data channel that is
// unordered and never retransmits. Each frame is one message of that channel, so a
// browser runs the same engine and plugins as a UDP peer.
//
// A server calls Listen with its host, and serves the result over HTTP. A client that is
// built with GOOS=js and GOARCH=wasm calls Dial with that URL. Each function exists only
// on its own side. The command porous-web builds a client for JavaScript.
//
// Signalling is one POST of an SDP offer, whose response is the answer. The server is an
// ICE lite agent (RFC 8445) on one UDP port, so it needs an address that browsers can
// reach, and no STUN server.
//
// # Limits of a server
//
// An offer may have 16 KiB and take 5 s to arrive, and its data channel has 10 s to open. A request
// from an origin that is not allowed gets the status 403, and one over a limit of [Config] gets 429.
//
// The server ignores the addresses in an offer, and sends only to the source of a connectivity check
// that has the session's password. It holds at most 512 KiB each way for a browser, beside two queues
// of 128 datagrams, and drops the rest.
//
// A page that is left closes its connection at once. One that freezes or vanishes times out as any
// peer does, and its session is freed 30 s later.
package webrtc

const (
	sdpType = "application/sdp"
	// streamID is the data channel's. Both sides know it, so neither announces the channel.
	streamID = 0
	// maxFrame is the largest frame that a host passes to a data channel.
	maxFrame = 1200
)
