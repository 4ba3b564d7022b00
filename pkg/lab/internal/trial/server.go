package trial

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"net"
	"sync"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/traffic"
	"github.com/porous-go/porous/pkg/lab/internal/tunnel"
	"github.com/porous-go/porous/pkg/plugin"
)

const (
	// MaxRemoteFlows is how many flows a server takes at once.
	MaxRemoteFlows = 64
	// controlTimeout is how long either end waits for the other's next control message.
	controlTimeout = 30 * time.Second
)

// Server is the far end of remote trials. It only ever receives a workload, so
// no client can make it send much.
type Server struct {
	catalog plugin.Catalog
	tunnel  *tunnel.Tunnel
	control *porous.Host
}

// NewServer listens on one UDP port, for stacks of the catalog's plugins.
func NewServer(catalog plugin.Catalog, addr *net.UDPAddr) (*Server, error) {
	t, err := tunnel.Listen(addr)
	if err != nil {
		return nil, err
	}
	control, _, err := listenOnLane(t, controlLane, controlOptions(porous.MaxPeers(MaxRemoteFlows))...)
	if err != nil {
		t.Close()
		return nil, err
	}
	return &Server{catalog, t, control}, nil
}

// Addr returns the address that the server listens on.
func (s *Server) Addr() net.Addr { return s.tunnel.Addr() }

// Serve takes flows until ctx ends, and then closes the server.
func (s *Server) Serve(ctx context.Context) error {
	var sessions sync.WaitGroup
	defer s.tunnel.Close()
	defer sessions.Wait()
	defer abandon(s.control)
	for {
		peer, err := s.control.Accept(ctx)
		if err != nil {
			return err
		}
		sessions.Go(func() { s.serve(ctx, peer) })
	}
}

func (s *Server) serve(ctx context.Context, peer *porous.Peer) {
	err := s.session(ctx, peer)
	ctx, cancel := context.WithTimeout(ctx, controlTimeout)
	defer cancel()
	// If the client is gone, there is nobody left to tell of a failure.
	if err != nil {
		_ = tell(ctx, peer, reply{Error: err.Error()})
	}
	_ = peer.Close(ctx, "the session is over")
}

func (s *Server) session(ctx context.Context, peer *porous.Peer) error {
	greeting, cancel := context.WithTimeout(ctx, controlTimeout)
	defer cancel()
	o, err := hear[opening](greeting, peer)
	if err != nil {
		return err
	}
	if err := o.check(); err != nil {
		return err
	}
	stack, err := parseReceiverText(s.catalog, o.Stack)
	if err != nil {
		return err
	}
	// Only the client can guess the number, and so use the lane.
	var random [4]byte
	_, _ = rand.Read(random[:]) // cannot fail
	number := binary.BigEndian.Uint32(random[:]) | 1
	host, lane, err := listenOnLane(s.tunnel, number, stack.options(o.Streams, porous.MaxPeers(1), porous.MaxMessage(scenario.MaxMessage))...)
	if err != nil {
		return err
	}

	// The client's clock starts when the reply reaches it.
	start, arrivals := time.Now().Add(peer.Stats().MinRTT/2), &record.Arrivals{}
	r := receive(host, traffic.NewSink(o.Expectation, stack.slots.Sequencer.Ordered, arrivals), func() time.Duration { return time.Since(start) })
	defer r.stop()
	ctx, cancel = context.WithTimeout(ctx, o.Timeline.Duration+drain+controlTimeout)
	defer cancel()
	for answer := (reply{Lane: number}); ; {
		if err := tell(ctx, peer, answer); err != nil || answer.Arrivals != nil {
			return err
		}
		q, err := hear[question](ctx, peer)
		if err != nil {
			return err
		}
		if q.Final {
			answer.Arrivals = arrivals
			answer.Sent = lane.Sent()
			r.stop()
		}
		answer.Messages, err = r.arrived(ctx)
		if err != nil {
			return err
		}
	}
}
