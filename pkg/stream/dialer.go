package stream

import (
	"context"
	"net"

	"github.com/porous-go/porous"
)

// Dialer opens streams to a listener, each from a socket of its own. Its zero value uses the
// default stack. Its methods are safe from any goroutine.
type Dialer struct {
	// Options are given to [porous.Dial].
	Options []porous.Option
}

// Dial connects to "host:port", and returns a [*Conn] on channel 0, which closes its peer when it
// is closed. ctx limits only the wait for the connection to open. The method fits
// grpc.WithContextDialer.
func (d Dialer) Dial(ctx context.Context, address string) (net.Conn, error) {
	peer, err := porous.Dial(ctx, address, d.Options...)
	if err != nil {
		return nil, err
	}
	c, err := newOwner(peer, func(*Conn) {}) // the peer's host ends with it
	if err != nil {
		return nil, err
	}
	return c, nil
}

// DialContext is [Dialer.Dial] in the form of the field DialContext of net/http's Transport. It
// ignores the network, which such callers give as "tcp".
func (d Dialer) DialContext(ctx context.Context, _, address string) (net.Conn, error) {
	return d.Dial(ctx, address)
}
