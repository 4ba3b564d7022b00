package fourway

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// A payload is its kind, and the random ID of the request that it is or answers.
// A request's hello follows.
const (
	kindRequest = 1 + iota
	kindAck

	headerSize = 5
)

type exchange struct {
	cfg    *Config
	params handshake.Params

	requests    int
	requestedAt mono.Time
	// The connection opens once our request is acked and the peer's is admitted.
	acked, admitted bool
}

func (x *exchange) Handle(e handshake.Event) (step handshake.Step, err error) {
	switch e.Kind {
	case handshake.Start, handshake.Timer:
		x.request(e.Now, &step)
	case handshake.Payload:
		err = x.read(e.Now, e.Payload, &step)
	}
	step.Done = x.acked && x.admitted
	return step, err
}

// request sends a request. It continues after an ack while the peer's request is missing, because
// the anti-amplification limit may keep the peer from retransmitting until it receives more.
func (x *exchange) request(now mono.Time, step *handshake.Step) {
	if x.acked && x.admitted {
		return
	}
	step.Send = append(step.Send, append(payload(kindRequest, x.params.ID), x.params.Hello...))
	step.Wake = now.Add(x.cfg.Interval)
	x.requests++
	x.requestedAt = now
}

func (x *exchange) read(now mono.Time, src []byte, step *handshake.Step) error {
	r := wire.NewReader(src)
	switch kind, id := r.Byte(), r.Uint(4); {
	case len(src) < headerSize:
	case kind == kindRequest:
		if err := x.params.Admit(r.Rest(), nil); err != nil {
			return err
		}
		x.admitted = true
		if x.requests == 0 {
			x.request(now, step)
		}
		step.Send = append(step.Send, payload(kindAck, id))
	case kind == kindAck && id == x.params.ID && x.requests > 0:
		if !x.acked && x.requests == 1 {
			step.RTT = now.Sub(x.requestedAt)
		}
		x.acked = true
	}
	return nil
}

func payload(kind byte, id uint32) []byte { return binary.BigEndian.AppendUint32([]byte{kind}, id) }
