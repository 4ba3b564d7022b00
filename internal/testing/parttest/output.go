// Package parttest has what a part of the engine needs around it to be tested without
// a connection: an [Output] for its frames, a [Seal], a queue from [NewQueue], and
// [Fault] to catch what would have ended the connection.
package parttest

import (
	"net/netip"

	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/pkg/wire"
)

// Peer is where a test's frames go, and Elsewhere is another address. Both are
// reserved for documentation, and no socket is involved.
var (
	Peer      = path.Route{Remote: netip.MustParseAddrPort("192.0.2.1:1000")}
	Elsewhere = path.Route{Remote: netip.MustParseAddrPort("192.0.2.2:2000"), Local: netip.MustParseAddr("192.0.2.9")}
)

// Datagram is a frame that has left.
type Datagram struct {
	Bytes []byte
	To    path.Route
	ECN   byte
}

// Output is a [path.Output] that keeps the frames. The zero Output is ready.
type Output struct{ sent []Datagram }

// Begin is [path.Output].
func (*Output) Begin() []byte { return make([]byte, 0, wire.MaxFrame) }

// Commit is [path.Output].
func (o *Output) Commit(frame []byte, remote netip.AddrPort, local netip.Addr, ecn byte) {
	o.sent = append(o.sent, Datagram{frame, path.Route{Remote: remote, Local: local}, ecn})
}

// Flush is [path.Output]. Nothing waits for it.
func (*Output) Flush() {}

// Take returns what has left since the last call.
func (o *Output) Take() (sent []Datagram) {
	sent = o.sent
	o.sent = nil
	return sent
}
