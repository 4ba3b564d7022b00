package transport

import (
	"strings"

	"github.com/porous-go/porous/pkg/recording"
)

// Record passes the connection's events to r from now on, in place of any other
// recorder. Nil stops that, and once the call has returned, the old recorder is not
// called again. Recording changes nothing that the peer can see.
//
// To have a connection's first messages, call it as soon as you have the peer.
func (p *Peer) Record(r recording.Recorder) {
	h := p.host
	h.driver.Lock()
	defer h.driver.Unlock()
	if r == nil {
		p.conn.Record(nil, nil)
		return
	}
	p.conn.Record(&timedRecorder{h, r}, p.describe())
	if p.err != nil {
		p.conn.RecordEnd(p.err)
	}
}

func (p *Peer) describe() *recording.Connection {
	cfg := p.host.cfg
	c := &recording.Connection{Stack: cfg.Stack.names(), Dialed: p.conn.Dialed()}
	for _, channel := range cfg.Channels {
		c.Channels = append(c.Channels, recording.Channel{
			Sequencer: channel.Sequencer.Name, Ordered: channel.Sequencer.Ordered,
			HighPriority: channel.HighPriority, Weight: channel.Weight,
		})
	}
	return c
}

// names returns the stack's text without any settings, which may be secret.
func (s *Stack) names() string {
	return strings.Join([]string{s.Codec.Name, s.Handshake.Name, s.Window.Name, s.Congestion.Name, s.Sequencer.Name}, "+")
}

// timedRecorder gives events their time, since the engine has no clock.
type timedRecorder struct {
	host *Host
	next recording.Recorder
}

func (r *timedRecorder) Record(e *recording.Event) {
	e.At = r.host.driver.Now()
	r.next.Record(e)
}
