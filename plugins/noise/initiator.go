package noise

import (
	"bytes"
	"time"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
)

// initiator sends a request and then a finish, each until it is answered.
type initiator struct {
	cfg    *Config
	params handshake.Params
	// transcript lasts until the response, and seal from then on.
	transcript *transcript
	seal       handshake.Seal
	server     PublicKey

	// unanswered is the payload to retransmit. It is nil once the exchange is done.
	unanswered    []byte
	sentAt        mono.Time
	retransmitted bool
	rtt           time.Duration
}

func (x *initiator) Handle(e handshake.Event) (handshake.Step, error) {
	switch {
	case e.Kind == handshake.Start:
		return x.request(e.Now)
	case x.unanswered == nil:
	case e.Kind == handshake.Timer:
		x.retransmitted = true
		return x.send(e.Now), nil
	case e.Kind == handshake.Payload && x.seal == nil:
		return x.onResponse(e.Now, e.Payload)
	case e.Kind == handshake.Payload:
		return x.onConfirm(e.Payload)
	}
	return handshake.Step{}, nil
}

func (x *initiator) send(now mono.Time) handshake.Step {
	x.sentAt = now
	return handshake.Step{Send: [][]byte{x.unanswered}, Wake: now.Add(x.cfg.Interval)}
}

func (x *initiator) request(now mono.Time) (step handshake.Step, err error) {
	x.transcript, err = newTranscript(x.cfg, x.params.Rand, nil)
	if err != nil {
		return step, err
	}
	kind := byte(kindRequest)
	if x.cfg.PSK.secret != nil {
		kind = kindRequestWithPSK
	}
	x.unanswered, err = x.transcript.begin([]byte{kind})
	if err != nil {
		return step, err
	}
	return x.send(now), nil
}

func (x *initiator) onResponse(now mono.Time, payload []byte) (step handshake.Step, err error) {
	message, ok := cutAnswer(payload, kindResponse, x.unanswered[1:])
	if !ok {
		return step, nil
	}
	_, _, ok = x.transcript.read(message)
	if !ok {
		return step, nil
	}
	x.server = x.transcript.peerKey()
	if !x.cfg.AnyServer && x.server != x.cfg.Server {
		return step, ErrServerKey
	}
	if !x.retransmitted {
		x.rtt = now.Sub(x.sentAt)
	}
	x.unanswered, x.seal, err = x.transcript.finish(answering(kindFinish, message), x.params.Hello)
	if err != nil {
		return step, err
	}
	x.transcript = nil
	return x.send(now), nil
}

func (x *initiator) onConfirm(payload []byte) (handshake.Step, error) {
	if len(payload) == 0 || payload[0] != kindConfirm {
		return handshake.Step{}, nil
	}
	hello, ok, err := x.seal.Open(bytes.Clone(payload), 1)
	if !ok {
		return handshake.Step{}, err
	}
	if err := x.params.Admit(hello, x.server[:]); err != nil {
		return handshake.Step{}, err
	}
	x.unanswered = nil
	return handshake.Step{Done: true, Seal: x.seal, RTT: x.rtt}, nil
}
