package adapter

import (
	"context"
	"net"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
)

// DialStream opens a stream over a real socket, since a simulated host cannot block.
func DialStream(ctx context.Context, address string) (net.Conn, error) {
	peer, err := porous.Dial(ctx, address)
	if err != nil {
		return nil, err
	}
	return stream.NewConn(peer), nil
}
