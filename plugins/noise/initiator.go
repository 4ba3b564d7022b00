package noise

import (
	"bytes"
	"time"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
)

// initiator sends a request, a select if it is shown the wrong key, and a finish, each until it
// is answered.
type initiator struct {
	cfg    *Config
	params handshake.Params
	// transcript lasts until the response, and seal from then on.
	transcript *transcript
	seal       handshake.Seal
	server     PublicKey
	request    []byte

	// unanswered is the payload to retransmit. It is nil once the exchange is done.
	unanswered    []byte
	sentAt        mono.Time
	retransmitted bool
	rtt           time.Duration
}

func (x *initiator) Handle(e handshake.Event) (handshake.Step, error) {
	switch {
	case e.Kind == handshake.Start:
		return x.onStart(e.Now)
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

func (x *initiator) onStart(now mono.Time) (step handshake.Step, err error) {
	x.transcript, err = newTranscript(x.cfg.Key, x.cfg.PSK, x.params.Rand, nil)
	if err != nil {
		return step, err
	}
	kind := byte(kindRequest)
	if x.cfg.PSK.secret != nil {
		kind = kindRequestWithPSK
	}
	x.request, err = x.transcript.begin([]byte{kind})
	if err != nil {
		return step, err
	}
	x.unanswered = x.request
	return x.send(now), nil
}

func (x *initiator) onResponse(now mono.Time, payload []byte) (step handshake.Step, err error) {
	message, ok := cutAnswer(payload, kindResponse, x.request[1:])
	if !ok {
		return step, nil
	}
	keyList, _, ok := x.transcript.read(message)
	if !ok {
		return step, nil
	}
	x.server = x.transcript.peerKey()
	if !x.cfg.AnyServer && x.server != x.cfg.Server {
		return x.onOtherKey(now, keyList)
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

// onOtherKey asks for the expected key, if the server lists it. The list proves nothing: the
// finish still waits for a response under that key.
func (x *initiator) onOtherKey(now mono.Time, keyList []byte) (handshake.Step, error) {
	index, found := indexInList(keyList, x.cfg.Server)
	if !found {
		return handshake.Step{}, ErrServerKey
	}
	x.transcript.undoRead()
	payload := selectKey(index, x.request)
	if bytes.Equal(payload, x.unanswered) {
		return handshake.Step{}, nil // to answer a duplicate would multiply it
	}
	x.unanswered = payload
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
