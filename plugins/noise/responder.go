package noise

import (
	"bytes"
	"slices"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/handshake"
)

// These go to the peer in the clear, so they name no key.
var (
	errPSKDiffers    = errors.New("the pre-shared keys differ")
	errPSKMissing    = errors.New("the server requires a pre-shared key, and the client has none")
	errPSKUnexpected = errors.New("the client has a pre-shared key, and the server has none")
	errClientKey     = errors.New("the client's key is not one that the server allows")
)

// A request is not authenticated, so a forged one must not displace the real one. Up to maxOffers
// are kept: the first, and the latest others.
const maxOffers = 4

// offer is the response to one request.
type offer struct {
	transcript *transcript
	response   []byte
}

// responder only answers, and always gives the same payload the same answer.
type responder struct {
	cfg    *Config
	params handshake.Params
	offers []offer
	// These are set once the exchange is done.
	finish, confirm []byte
}

func (x *responder) Handle(e handshake.Event) (handshake.Step, error) {
	switch {
	case e.Kind != handshake.Payload || len(e.Payload) == 0:
	case x.confirm != nil:
		if bytes.Equal(e.Payload, x.finish) {
			return reply(x.confirm), nil
		}
	case e.Payload[0] == kindRequest && len(e.Payload) == 1+keySize,
		e.Payload[0] == kindRequestWithPSK && len(e.Payload) == 1+keySize+tagSize:
		// Once there is a valid request, an error in another one does not end the handshake.
		if step, err := x.onRequest(e.Payload[0], e.Payload[1:]); err == nil || len(x.offers) == 0 {
			return step, err
		}
	default:
		return x.onFinish(e.Payload)
	}
	return handshake.Step{}, nil
}

func reply(payload []byte) handshake.Step { return handshake.Step{Send: [][]byte{payload}} }

func (x *responder) onRequest(kind byte, request []byte) (step handshake.Step, err error) {
	if hasPSK := x.cfg.PSK.secret != nil; hasPSK && kind == kindRequest {
		return step, errPSKMissing
	} else if !hasPSK && kind == kindRequestWithPSK {
		return step, errPSKUnexpected
	}
	for _, o := range x.offers {
		if bytes.Equal(request, o.transcript.request) {
			return reply(o.response), nil
		}
	}
	t, err := newTranscript(x.cfg, x.params.Rand, request)
	if err != nil {
		return step, err
	}
	response, err := t.begin(answering(kindResponse, request))
	if errors.Is(err, errPSKDiffers) {
		return step, err
	} else if err != nil {
		return step, nil //nolint:nilerr // a key of low order, which no honest peer sends
	}
	if len(x.offers) == maxOffers {
		x.offers = slices.Delete(x.offers, 1, 2)
	}
	x.offers = append(x.offers, offer{t, response})
	return reply(response), nil
}

func (x *responder) onFinish(payload []byte) (handshake.Step, error) {
	for _, o := range x.offers {
		message, ok := cutAnswer(payload, kindFinish, o.response[1+echoSize:])
		if !ok {
			continue
		}
		if hello, s, ok := o.transcript.read(message); ok {
			x.finish = bytes.Clone(payload)
			return x.admit(hello, o.transcript.peerKey(), s)
		}
	}
	return handshake.Step{}, nil
}

func (x *responder) admit(hello []byte, client PublicKey, s handshake.Seal) (step handshake.Step, err error) {
	x.offers = nil
	if x.cfg.Clients != nil && !slices.Contains(x.cfg.Clients, client) {
		return step, errClientKey
	}
	if err := x.params.Admit(hello, client[:]); err != nil {
		return step, err
	}
	x.confirm, err = s.Seal(append([]byte{kindConfirm}, x.params.Hello...), 1)
	if err != nil {
		return step, err
	}
	return handshake.Step{Send: [][]byte{x.confirm}, Done: true, Seal: s}, nil
}
