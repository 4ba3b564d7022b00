package threeway

import (
	"encoding/binary"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	kindRequest = 1 + iota
	kindResponse
	kindAck
)

// client is the paper's CConnecting state, until it is connected.
type client struct {
	cfg         *Config
	params      handshake.Params
	requests    int
	requestedAt mono.Time
	connected   bool
}

func (c *client) Handle(e handshake.Event) (handshake.Step, error) {
	switch {
	case e.Kind == handshake.Payload:
		return c.onResponse(e.Now, e.Payload)
	case !c.connected && (e.Kind == handshake.Start || e.Kind == handshake.Timer):
		return c.request(e.Now)
	}
	return handshake.Step{}, nil
}

func (c *client) request(now mono.Time) (handshake.Step, error) {
	if c.requests == c.cfg.Attempts {
		return handshake.Step{}, errors.Errorf("no response to %d requests", c.requests)
	}
	c.requests++
	c.requestedAt = now
	return handshake.Step{Send: payload(kindRequest, c.params.Hello, c.params.ID), Wake: now.Add(c.cfg.Interval)}, nil
}

func (c *client) onResponse(now mono.Time, src []byte) (step handshake.Step, err error) {
	r := wire.NewReader(src)
	kind, clientID, serverID := r.Byte(), r.Uint(4), r.Uint(4)
	if ok := r.Err() == nil && kind == kindResponse && clientID == c.params.ID; !ok {
		return step, nil
	}
	if !c.connected {
		if err := c.params.Admit(r.Rest(), nil); err != nil {
			return step, err
		}
		c.connected = true
		step.Done = true
		if c.requests == 1 {
			step.RTT = now.Sub(c.requestedAt)
		}
	}
	step.Send = payload(kindAck, nil, serverID)
	return step, nil
}

// server is the paper's SConnecting state, from the first request until it is connected.
type server struct {
	cfg                  *Config
	params               handshake.Params
	responded, connected bool
}

func (s *server) Handle(e handshake.Event) (handshake.Step, error) {
	switch {
	case s.connected:
	case e.Kind == handshake.Payload:
		return s.read(e.Now, e.Payload)
	case e.Kind == handshake.Traffic:
		return s.onAck(), nil
	case e.Kind == handshake.Timer:
		return handshake.Step{}, errors.Errorf("no ack for the response within %v", s.cfg.Timeout)
	}
	return handshake.Step{}, nil
}

func (s *server) read(now mono.Time, src []byte) (step handshake.Step, err error) {
	r := wire.NewReader(src)
	kind, id := r.Byte(), r.Uint(4)
	switch whole := r.Err() == nil; {
	case whole && kind == kindRequest:
		if !s.responded {
			if err := s.params.Admit(r.Rest(), nil); err != nil {
				return step, err
			}
			s.responded = true
			step.Wake = now.Add(s.cfg.Timeout)
		}
		step.Send = payload(kindResponse, s.params.Hello, id, s.params.ID)
	case whole && kind == kindAck && id == s.params.ID:
		step = s.onAck()
	}
	return step, nil
}

func (s *server) onAck() handshake.Step {
	s.connected = s.responded
	return handshake.Step{Done: s.connected}
}

func payload(kind byte, hello []byte, ids ...uint32) [][]byte {
	b := []byte{kind}
	for _, id := range ids {
		b = binary.BigEndian.AppendUint32(b, id)
	}
	return [][]byte{append(b, hello...)}
}
