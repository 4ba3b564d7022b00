// Package threeway is the handshake of "Protocol X" (Ivan Beschastnikh, revision
// 1.5, section 5.2). It does not encrypt.
//
// The client retransmits a request until a response arrives, and is then connected, after one round
// trip. The server answers each request, never retransmits on its own, and is connected by the
// client's ack. Hosts that dial each other get two connections.
//
// # On the wire
//
// Sizes are in bytes. An ID is its side's random connection ID, big-endian.
//
//	request   1 clientID:4 hello
//	response  2 clientID:4 serverID:4 hello
//	ack       3 serverID:4
//
// # Departures from the paper
//
//   - The sizes that the paper exchanges travel in the engine's hello, which all
//     handshakes share: the largest message, the MTU and the receive buffer. The
//     first sequence and message numbers follow from the IDs.
//   - Any frame of the open connection counts as the ack. The paper's text requires
//     an ack first and never repeats it, so its loss would strand the server.
//   - An answer repeats the ID that it answers, so that a stray one is ignored.
//   - The round trip is measured only if the request was sent once, since a response
//     does not say which request it answers.
//   - The paper gives its timeouts and attempts no values. The defaults add up to the
//     12 s that the engine allows a dial with a cookie, so settings can only shorten that.
package threeway

import (
	"time"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Interval is CONNECTING_RESPONSE_TIMEOUT, how long a client waits for a
	// response before it asks again. Default 200 ms.
	Interval time.Duration
	// Attempts is CONNECT_ATTEMPTS_THRESHOLD, how many requests it sends. Default 60.
	Attempts int
	// Timeout is CONNECT_TIMEOUT, how long a server waits for the ack. Default 10 s.
	Timeout time.Duration
}

var spec = plugin.Spec[Config]{
	Name:    "threeway",
	Summary: "Protocol X: request, response, ack; not encrypted",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Duration("interval", &c.Interval, 200*time.Millisecond, 10*time.Millisecond, 5*time.Second, "time between requests"),
			plugin.Int("attempts", &c.Attempts, 60, 1, 1000, "requests before a client gives up"),
			plugin.Duration("timeout", &c.Timeout, 10*time.Second, 10*time.Millisecond, 10*time.Second, "how long a server waits for the ack"),
		}
	},
}

// New returns the plugin.
func New(cfg Config) handshake.Factory {
	return handshake.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New: func(p handshake.Params) handshake.Handshake {
			if p.Initiator {
				return &client{cfg: &cfg, params: p}
			}
			return &server{cfg: &cfg, params: p}
		},
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
