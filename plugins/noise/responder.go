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

// offer holds the responses to one request, by the index of the key that they prove. A select
// therefore displaces nothing, whoever sent it.
type offer struct {
	request   []byte
	responses []response
}

// response is zero until it is asked for. Each has its own ephemeral key.
type response struct {
	transcript *transcript
	payload    []byte
}

// responder only answers, and always gives the same payload the same answer.
type responder struct {
	cfg    *Config
	keys   *serverKeys
	params handshake.Params
	offers []offer
	// These are set once the exchange is done.
	finish, confirm []byte
}

func (x *responder) Handle(e handshake.Event) (handshake.Step, error) {
	keyIndex, request := cutSelect(e.Payload)
	switch {
	case e.Kind != handshake.Payload || len(request) == 0 || int(keyIndex) >= len(x.keys.private):
	case x.confirm != nil:
		if bytes.Equal(e.Payload, x.finish) {
			return reply(x.confirm), nil
		}
	case request[0] == kindRequest && len(request) == 1+keySize,
		request[0] == kindRequestWithPSK && len(request) == 1+keySize+tagSize:
		// Once there is a valid request, an error in another one does not end the handshake.
		if step, err := x.onRequest(request[0], request[1:], keyIndex); err == nil || len(x.offers) == 0 {
			return step, err
		}
	default:
		return x.onFinish(e.Payload)
	}
	return handshake.Step{}, nil
}

func reply(payload []byte) handshake.Step { return handshake.Step{Send: [][]byte{payload}} }

func (x *responder) onRequest(kind byte, request []byte, keyIndex byte) (step handshake.Step, err error) {
	if hasPSK := x.cfg.PSK.secret != nil; hasPSK && kind == kindRequest {
		return step, errPSKMissing
	} else if !hasPSK && kind == kindRequestWithPSK {
		return step, errPSKUnexpected
	}
	i := slices.IndexFunc(x.offers, func(o offer) bool { return bytes.Equal(request, o.request) })
	if i >= 0 && x.offers[i].responses[keyIndex].payload != nil {
		return reply(x.offers[i].responses[keyIndex].payload), nil
	}
	t, err := newTranscript(x.keys.private[keyIndex], x.cfg.PSK, x.params.Rand, request)
	if err != nil {
		return step, err
	}
	t.payload = x.keys.list
	payload, err := t.begin(answering(kindResponse, request))
	if errors.Is(err, errPSKDiffers) {
		return step, err
	} else if err != nil {
		return step, nil //nolint:nilerr // a key of low order, which no honest peer sends
	}
	if i < 0 {
		i = x.addOffer(t.request)
	}
	x.offers[i].responses[keyIndex] = response{t, payload}
	return reply(payload), nil
}

// addOffer returns the index of a new offer, which has no response yet.
func (x *responder) addOffer(request []byte) int {
	if len(x.offers) == maxOffers {
		x.offers = slices.Delete(x.offers, 1, 2)
	}
	x.offers = append(x.offers, offer{request, make([]response, len(x.keys.private))})
	return len(x.offers) - 1
}

func (x *responder) onFinish(payload []byte) (handshake.Step, error) {
	for _, o := range x.offers {
		for _, r := range o.responses {
			if hello, s, ok := r.readFinish(payload); ok {
				x.finish = bytes.Clone(payload)
				return x.admit(hello, r.transcript.peerKey(), s)
			}
		}
	}
	return handshake.Step{}, nil
}

// readFinish reports whether a payload is an authentic answer to this response.
func (r response) readFinish(payload []byte) (hello []byte, s handshake.Seal, ok bool) {
	if r.payload == nil {
		return nil, nil, false
	}
	message, ok := cutAnswer(payload, kindFinish, r.payload[1+echoSize:])
	if !ok {
		return nil, nil, false
	}
	return r.transcript.read(message)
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
