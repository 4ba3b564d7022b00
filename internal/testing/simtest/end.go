package simtest

import (
	"context"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
)

// End is a simulated host, with a record of its events.
type End struct {
	Host   *porous.Host
	Socket *netsim.Socket
	// Peer is the latest connection, and Opened and Err are about it.
	Peer   *porous.Peer
	Opened bool
	Err    error

	Messages []porous.Message
	Notices  []porous.Notice
	// OnMessage, if set, takes messages in place of Messages.
	OnMessage func(porous.Message)
	// OnActivity, if set, runs after the events: the moment to send more.
	OnActivity func()
	// Deaf leaves events unread, as if the application had stopped reading.
	Deaf bool

	t testing.TB
}

// Dial starts to connect.
func (e *End) Dial(addr netip.AddrPort) {
	e.t.Helper()
	peer, err := e.Host.Connect(addr)
	require.NoError(e.t, err)
	e.Peer = peer
	e.Opened = false
	e.Err = nil
}

// StepEvery steps a host that has SimulatedSteps from now on, and asks gap how long to
// wait before each step.
func (e *End) StepEvery(gap func() time.Duration) {
	e.Socket.Network().After(gap(), func() {
		e.onActivity(e.Host)
		e.StepEvery(gap)
	})
}

// Send queues a message, which must be accepted.
func (e *End) Send(channel int, mode porous.Mode, text string, options ...porous.SendOption) {
	e.t.Helper()
	require.NoError(e.t, e.TrySend(channel, mode, []byte(text), options...))
}

// TrySend queues a message, if it can.
func (e *End) TrySend(channel int, mode porous.Mode, data []byte, options ...porous.SendOption) error {
	return e.Peer.Send(context.Background(), channel, mode, data, options...)
}

// Flood keeps a channel's send buffer full of messages of one size, until
// OnActivity is changed. It returns the count of those that were accepted.
func (e *End) Flood(channel int, mode porous.Mode, size int) *int {
	sent, data, before := new(int), make([]byte, size), e.OnActivity
	e.OnActivity = func() {
		if before != nil {
			before()
		}
		for e.TrySend(channel, mode, data) == nil {
			*sent++
		}
	}
	e.OnActivity()
	return sent
}

// Close starts a graceful close.
func (e *End) Close(reason string) {
	e.t.Helper()
	require.NoError(e.t, e.Peer.Close(context.Background(), reason))
}

// Received returns the text of the messages that came since the last call.
func (e *End) Received() []string {
	var texts []string
	for _, m := range e.Messages {
		texts = append(texts, string(m.Data))
	}
	e.Messages = nil
	return texts
}

func (e *End) onActivity(host *porous.Host) {
	if !e.Deaf {
		for event := range host.Step() {
			e.record(event)
		}
	}
	if e.OnActivity != nil {
		e.OnActivity()
	}
}

func (e *End) record(event porous.Event) {
	switch event.Kind {
	case porous.EventConnected:
		e.Peer = event.Peer
		e.Opened = true
		e.Err = nil
	case porous.EventMessage:
		if e.OnMessage != nil {
			e.OnMessage(event.Message)
		} else {
			e.Messages = append(e.Messages, event.Message)
		}
	case porous.EventAcked, porous.EventLost:
		e.Notices = append(e.Notices, event.Notice)
	case porous.EventDisconnected:
		if event.Peer == e.Peer {
			e.Err = event.Err
		}
	}
}
