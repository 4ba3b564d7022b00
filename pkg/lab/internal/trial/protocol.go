package trial

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/traffic"
	"github.com/porous-go/porous/pkg/lab/internal/tunnel"
)

// Each remote flow has a control connection, on the default stack in lane 0. The
// client sends an opening and then any number of questions, all in JSON, and the
// server replies to each. The flow itself runs in the lane that the reply names.
const (
	controlLane     = 0
	protocolVersion = 2
	maxControl      = 64 << 10
)

type opening struct {
	Version int
	Stack   string
	traffic.Expectation
}

// versionFor returns the oldest version that has these streams, so that a server with only that
// version accepts them. Adaptive streams and text need version 2.
func versionFor(streams []scenario.Stream) int {
	if slices.ContainsFunc(streams, func(s scenario.Stream) bool { return s.Adaptive() || s.Text }) {
		return 2
	}
	return 1
}

type question struct {
	// Final stops the receiver, and asks for all that it has recorded.
	Final bool
}

type reply struct {
	Error    string
	Lane     uint32
	Messages int64
	// These answer a final question. Sent is the server's bytes on the wire.
	Arrivals *record.Arrivals `json:",omitempty"`
	Sent     int64
}

// check bounds what a stranger's opening can cost the server.
func (o *opening) check() error {
	possible := func(s scenario.Stream) bool {
		return s.Size >= scenario.MinMessage && s.Size <= scenario.MaxMessage && s.Channel >= 0 && s.Channel < scenario.MaxChannels
	}
	switch duration := o.Timeline.Duration; {
	case o.Version < 1 || o.Version > protocolVersion:
		return errors.Errorf("the server speaks version %d of the lab's protocol, not %d; use the same release at both ends", protocolVersion, o.Version)
	case duration <= 0 || duration > scenario.MaxDuration || o.Timeline != record.NewTimeline(duration):
		return errors.New("the run's timeline is impossible")
	case len(o.Streams) > scenario.MaxStreams || slices.ContainsFunc(o.Streams, func(s scenario.Stream) bool { return !possible(s) }):
		return errors.New("the workload is impossible")
	}
	return nil
}

// listenOnLane starts a host whose frames leave room for the lane's number.
func listenOnLane(t *tunnel.Tunnel, number uint32, options ...porous.Option) (*porous.Host, *tunnel.Lane, error) {
	const ethernet = 1500
	lane, err := t.Open(number)
	if err != nil {
		return nil, nil, err
	}
	host, err := porous.ListenOn(lane, append(options, porous.LinkMTU(ethernet-tunnel.Overhead))...)
	if err != nil {
		_ = lane.Close() // the first error is the one that matters
	}
	return host, lane, err
}

func controlOptions(more ...porous.Option) []porous.Option {
	return append(more, porous.MaxMessage(maxControl), porous.ReceiveBuffer(4*maxControl), porous.SendBuffer(maxControl))
}

func tell[T opening | question | reply](ctx context.Context, peer *porous.Peer, message T) error {
	data, err := json.Marshal(message)
	if err != nil {
		return errors.WithStack(err)
	}
	return peer.Send(ctx, 0, porous.Reliable, data)
}

func hear[T opening | question | reply](ctx context.Context, peer *porous.Peer) (message T, err error) {
	m, err := peer.Receive(ctx)
	if err == nil {
		err = errors.Wrap(json.Unmarshal(m.Data, &message), "the other end does not speak the lab's protocol")
	}
	return message, err
}
