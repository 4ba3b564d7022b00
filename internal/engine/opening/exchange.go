package opening

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
)

const (
	// MaxDuration is the longest that a handshake may take. A cookie starts it anew.
	MaxDuration = 10 * time.Second
	// MaxDial is the longest that a dialer goes on after its first answer.
	MaxDial = MaxDuration + maxRefusalWait
	// maxRefusalWait allows a responder's refusal a slow round trip and a few losses.
	maxRefusalWait = 2 * time.Second
	// A dialer repeats its first request when its responder has been silent for this long.
	// It is the initial retransmission timeout of RFC 6298.
	requestInterval = time.Second
	// maxCookies bounds the requests that forged cookies can draw from a dialer.
	maxCookies = 4
)

// Dial is what sets one dial apart from a host's others. The zero Dial has the host's token.
type Dial struct {
	// ServerName is what the application dialed. It is empty if that was the address.
	ServerName string
	// These are set together, by [Offer.DialWith].
	token, hello []byte
	extensions   plugin.Extensions
}

// Params is what an [Exchange] is told about its connection.
type Params struct {
	Offer *Offer
	// Link carries the exchange's frames, and gets its seal.
	Link   *path.Link
	ConnID uint32
	Dialed bool
	Dial
	// Validated says that the peer's address cannot be forged: we dialed it, or its
	// request had a cookie.
	Validated bool
	// Timeout is the connection's. A handshake gets at most ten seconds of it.
	Timeout time.Duration
}

// Exchange runs one connection's handshake plugin. It must be kept until the peer
// is seen to be connected too, since until then a last payload may have to be
// retransmitted.
type Exchange struct {
	Params
	handshake handshake.Handshake // made for the first event
	secret    format.Secret
	wakeAt    mono.Time
	// giveUpAt is zero once the handshake is done.
	giveUpAt mono.Time

	// terms is set once the peer's hello has been admitted, and refusal if it was not.
	terms   *Terms
	refusal *format.Refusal
	// held is the reply to the hello, until authentication ends. wasHeld stays set.
	held    *handshake.Step
	wasHeld bool

	// request holds a dialer's payloads until they are answered, to repeat with a cookie.
	request [][]byte
	cookie  []byte
	cookies int
	// extended says that a cookie has moved giveUpAt.
	extended bool
	// requestAt is when a dialer that has been answered repeats its request, and
	// requestRepeated says that it has.
	requestAt       mono.Time
	requestRepeated bool
}

// Outcome is what an event has led to. The zero Outcome is an exchange that goes on.
type Outcome struct {
	// Terms opens the connection. RTT is a round trip that was measured, or zero.
	Terms *Terms
	RTT   time.Duration
	// Applicant has the credentials of a dialer that now waits for [Exchange.Resume].
	AuthRequest *Terms
	// Refusal ends it, and is to be sent to the peer. Err ends it in silence.
	Refusal *format.Refusal
	Err     error
}

// ErrNoRequest is the outcome of a first frame to which the handshake had no answer.
var ErrNoRequest = fmt.Errorf("%w: its first frame was no request", fault.ErrProtocol)

// NewExchange returns an exchange that has had no event yet.
func NewExchange(now mono.Time, p Params) *Exchange {
	return &Exchange{Params: p, giveUpAt: now.Add(p.limit())}
}

func (p *Params) limit() time.Duration { return min(p.Timeout, MaxDuration) }

// Restart returns an exchange that has had no event yet, for the same dial and with what
// is left of its time.
func (x *Exchange) Restart(connID uint32) *Exchange {
	next := &Exchange{Params: x.Params, giveUpAt: x.giveUpAt, extended: x.extended}
	next.ConnID = connID
	return next
}

// MayRestart reports whether an answer from another connection than the peer's shows that
// the peer has forgotten this one. Only a repeated request can have drawn such an answer.
func (x *Exchange) MayRestart() bool { return x.requestRepeated }

// Deadline returns when [Exchange.Poll] is next needed, or zero.
func (x *Exchange) Deadline() mono.Time {
	if x.held != nil {
		return x.giveUpAt
	}
	return mono.Earliest(mono.Earliest(x.wakeAt, x.requestAt), x.giveUpAt)
}

// Poll runs the timers.
func (x *Exchange) Poll(now mono.Time) Outcome {
	if x.requestAt.Due(now) {
		// A peer that has restarted drops the frames that name its old ID, and answers only
		// a request. To one that is busy with a login, this is a duplicate.
		x.requestAt = now.Add(requestInterval)
		x.requestRepeated = true
		x.RepeatRequest(0)
	}
	switch {
	case x.giveUpAt.Due(now):
		return x.timedOut()
	case x.held == nil && x.wakeAt.Due(now):
		x.wakeAt = 0
		return x.Handle(handshake.Event{Kind: handshake.Timer, Now: now})
	}
	return Outcome{}
}

// timedOut returns an error that names the limit, and distinguishes slow authentication from an
// address where nobody listens.
func (x *Exchange) timedOut() Outcome {
	ours, theirs := "the protocol's limit", "the protocol's limit"
	if x.Timeout < MaxDuration {
		ours, theirs = "this host's Timeout", "the peer's Timeout"
	}
	after := func(whose string) error {
		return fmt.Errorf("%w after %v (%s)", fault.ErrTimeout, x.limit(), whose)
	}
	switch {
	case x.held != nil: // a refusal, since those are logged and counted
		return Outcome{Refusal: &format.Refusal{
			Code: format.RefusedUnavailable, Text: "Authenticate " + after(ours).Error(), ForPeer: "the login " + after(theirs).Error(),
		}}
	case x.cookies > 0 || x.Link.PeerID != 0:
		return Outcome{Err: fmt.Errorf("connecting to %v %w: the peer answered, but did not finish", x.Link.Remote, after(ours))}
	}
	return Outcome{Err: fmt.Errorf("connecting to %v %w", x.Link.Remote, after(ours))}
}

// HandleCookie repeats the request with a cookie, and reports whether it was of use.
func (x *Exchange) HandleCookie(now mono.Time, cookie []byte) bool {
	expected := x.Link.PeerID == 0 || x.requestRepeated
	if !expected || len(cookie) != format.AddressTokenSize || bytes.Equal(cookie, x.cookie) || x.cookies == maxCookies {
		return false
	}
	if !x.extended {
		// The responder's time begins only with the next request. The dialer outlasts it, and so
		// hears the refusal of a login that has run out of time.
		x.extended = true
		x.giveUpAt = now.Add(x.limit() + min(x.limit()/2, maxRefusalWait))
	}
	x.cookie = slices.Clone(cookie)
	x.cookies++
	x.RepeatRequest(0)
	return true
}

// RepeatRequest sends a dialer's request again, to the connection with this ID.
//
// That is also the answer to a request from the address that is being dialed.
// Anyone could have forged that one, so it changes nothing here. But a peer that
// gets our request learns our ID, and can answer in a way that nobody else can.
func (x *Exchange) RepeatRequest(to uint32) {
	for _, payload := range x.request {
		x.send(to, payload)
	}
}

// Handle gives the handshake an event, and sends what it says.
func (x *Exchange) Handle(event handshake.Event) Outcome {
	if x.held != nil {
		return Outcome{} // the dialer repeats what it has sent
	}
	first := x.handshake == nil
	if first {
		x.start()
	}
	if x.Dialed && event.Kind == handshake.Payload && x.giveUpAt != 0 {
		x.requestAt = event.Now.Add(requestInterval)
	}
	event.Validated = x.Validated
	step, err := x.handshake.Handle(event)
	switch {
	case x.refusal != nil: // even if the plugin has ignored it
		return Outcome{Refusal: x.refusal}
	case err != nil:
		return Outcome{Refusal: refusalFor(err)}
	case first && !x.Dialed && len(step.Send) == 0:
		return Outcome{Err: ErrNoRequest}
	}
	if step.Wake.Due(event.Now) {
		fault.Breach(x.Offer.Handshake, "it asked to be woken at a time that has come")
	} else if step.Wake != 0 {
		x.wakeAt = step.Wake
	}
	if step.Done && (x.terms == nil || !x.Validated && first) {
		fault.Breach(x.Offer.Handshake, "it was done before the peer was admitted and had answered")
	}
	if x.terms != nil && x.Offer.Authenticates && !x.Dialed && !x.wasHeld {
		return x.hold(step)
	}
	return x.take(&step)
}

func (x *Exchange) start() {
	if x.hello == nil {
		x.token = x.Offer.own.token
		x.hello = x.Offer.own.hello
		x.extensions = x.Offer.own.extensions
	}
	if x.Dialed && x.ServerName == "" {
		x.ServerName = x.Link.Remote.Addr().WithZone("").String()
	}
	x.Offer.Fill(x.secret[:])
	x.handshake = fault.Instance(&x.Offer.Handshake, x.Offer.Handshake.New, handshake.Params{
		Initiator: x.Dialed, ID: x.ConnID, Admit: x.admit, Rand: x.Offer.Rand,
		Hello: slices.Concat(x.secret[:], x.hello[len(x.secret):]), Token: x.token,
		Addr: x.Link.Remote, ServerName: x.ServerName, Time: x.Offer.WallClock(),
	})
}

// End gives the handshake its last event.
func (x *Exchange) End(now mono.Time) {
	if x.handshake != nil {
		_, _ = x.handshake.Handle(handshake.Event{Kind: handshake.End, Now: now, Validated: x.Validated}) // too late to matter
	}
}

// hold withholds the step in which the plugin has admitted a dialer, while that is authenticated.
// To the dialer this looks like loss, so it works with any handshake.
func (x *Exchange) hold(step handshake.Step) Outcome {
	x.held, x.wasHeld = &step, true // its payloads last until the plugin's next event
	return Outcome{AuthRequest: x.terms}
}

// Resume takes the result for an [Outcome.AuthRequest]. Nil admits the dialer.
func (x *Exchange) Resume(authErr error) Outcome {
	step := x.held
	x.held = nil
	if authErr != nil {
		return Outcome{Refusal: newRefusal(authErr)}
	}
	return x.take(step)
}

// take carries out a step of the handshake plugin.
func (x *Exchange) take(step *handshake.Step) Outcome {
	x.sendAll(step.Send)
	if !step.Done || x.giveUpAt == 0 {
		return Outcome{}
	}
	if !x.Validated { // its answers never bore our ID
		return Outcome{Err: fault.ErrProtocol}
	}
	x.giveUpAt = 0
	x.requestAt = 0
	x.requestRepeated = false
	x.Link.SetSeal(step.Seal, &x.Offer.Handshake)
	if x.cookies > 0 || x.wasHeld { // the plugin's sample includes the cookie's round trip, or the wait
		return Outcome{Terms: x.terms}
	}
	return Outcome{Terms: x.terms, RTT: step.RTT}
}

func (x *Exchange) sendAll(payloads [][]byte) {
	unanswered := x.Link.PeerID == 0
	if unanswered && len(payloads) > 0 {
		x.request = x.request[:0]
	}
	for _, payload := range payloads {
		if len(payload) > handshake.MaxPayload {
			fault.Breach(x.Offer.Handshake, "it sent a payload of %d bytes, and %d fit", len(payload), handshake.MaxPayload)
		}
		if unanswered {
			x.request = append(x.request, slices.Clone(payload))
		}
		x.send(x.Link.PeerID, payload)
	}
}

// send pads a frame that names no connection, so that any answer is smaller, and of
// no use for amplifying a flood.
func (x *Exchange) send(to uint32, payload []byte) {
	f := format.Open{From: x.ConnID, Version: format.Version, Handshake: []byte(x.Offer.Handshake.Name), Payload: payload}
	size, limit := 0, math.MaxInt
	if to == 0 {
		f.Cookie, size = x.cookie, format.BaseMTU
	}
	if !x.Validated {
		limit = x.Link.AmplificationLimit()
	}
	if frame := format.Pad(f.Append(format.AppendEnvelope(x.Link.BeginEmpty(), format.KindOpen, to)), size); len(frame) <= limit {
		x.Link.SendUnsealed(frame)
	}
}

// admit is [handshake.Params.Admit].
func (x *Exchange) admit(hello, identity []byte) error {
	if x.terms == nil && x.refusal == nil {
		x.terms, x.refusal = x.judge(hello, slices.Clone(identity))
	}
	if x.refusal != nil {
		return x.refusal
	}
	return nil
}

func (x *Exchange) judge(hello, identity []byte) (*Terms, *format.Refusal) {
	peer, err := format.ParseHello(hello)
	if err != nil {
		return nil, refusalFor(fmt.Errorf("the parameters are %w", err))
	}
	terms, refusal := x.Offer.agree(x.extensions, &peer)
	if refusal != nil {
		return nil, refusal
	}
	if !x.Dialed && x.Offer.Admit != nil {
		if err := x.Offer.Admit(x.Link.Remote, peer.Token, identity); err != nil {
			return nil, newRefusal(err)
		}
	}
	terms.Secret = x.secret
	terms.Identity = identity
	return terms, nil
}

// refusalFor returns the refusal that an error of a handshake leads to.
func refusalFor(err error) *format.Refusal {
	if r, ok := errors.AsType[*format.Refusal](err); ok {
		return r
	}
	return newRefusal(err)
}

func newRefusal(cause error) *format.Refusal {
	if r, ok := cause.(*format.Refusal); ok { //nolint:errorlint // a hook's error may wrap that of its own dial
		return r
	}
	return &format.Refusal{Code: format.RefusedOtherwise, Text: cause.Error(), ForPeer: cause.Error(), Cause: cause}
}
