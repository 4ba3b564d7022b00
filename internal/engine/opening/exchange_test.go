package opening_test

import (
	"errors"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

func cookie(b byte) []byte { return slices.Repeat([]byte{b}, format.AddressTokenSize) }

func TestHandshakeSwapsFreshSecretsAndTimesTheRoundTrip(t *testing.T) {
	a, b := newOffer(1), newOffer(2)
	dialer, listener := meet(t, a, b)
	require.Equal(t, dialer.Terms.Secret, listener.Terms.PeerSecret)
	require.Equal(t, listener.Terms.Secret, dialer.Terms.PeerSecret)
	require.Equal(t, 2*oneWay, dialer.RTT)
	require.Equal(t, 2*oneWay, listener.RTT)

	next, _ := meet(t, a, b)
	require.NotEqual(t, dialer.Terms.Secret, next.Terms.Secret)
}

func TestLostLastPayloadIsSentAgainAndOpensNothingTwice(t *testing.T) {
	dialer, listener := dial(t, newOffer(1)), newSide(t, newOffer(2), listenerID)
	listener.receive(mono.Start, dialer.sent())
	dialer.receive(mono.Start, listener.sent())
	require.NotNil(t, dialer.outcome.Terms)
	dialer.sent() // lost
	dialer.outcome = opening.Outcome{}

	now := listener.Deadline()
	listener.Poll(now)
	dialer.receive(now, listener.sent())
	listener.receive(now, dialer.sent())
	require.NotNil(t, listener.outcome.Terms)
	require.Zero(t, dialer.outcome)
	require.Zero(t, dialer.Poll(now.Add(time.Hour)), "a handshake that is done does not time out")
	require.Zero(t, dialer.Deadline())
}

func TestUnansweredRequestIsPaddedAndRepeatedForTenSeconds(t *testing.T) {
	dialer := dial(t, newOffer(1))
	request := dialer.sent()
	require.Equal(t, format.BaseMTU, request[0].size)
	for range 49 { // fourway repeats five times a second
		require.Zero(t, dialer.Poll(dialer.Deadline()))
		require.Equal(t, request, dialer.sent())
	}
	require.Equal(t, mono.Start.Add(10*time.Second), dialer.Deadline())
	require.ErrorIs(t, dialer.Poll(dialer.Deadline()).Err, fault.ErrTimeout)
}

func TestShorterTimeoutOfTheConnectionCounts(t *testing.T) {
	require.Equal(t, mono.Start.Add(time.Second), opening.NewExchange(mono.Start, opening.Params{Timeout: time.Second}).Deadline())
}

func TestSilentUnvalidatedDialerGetsNoMoreThanItSent(t *testing.T) {
	listener := newSide(t, newOffer(2), listenerID)
	listener.receive(mono.Start, dial(t, newOffer(1)).sent())
	for range 40 {
		listener.Poll(listener.Deadline())
	}
	require.Greater(t, len(listener.sent()), 2)
	require.LessOrEqual(t, listener.Link.BytesSent, uint64(format.BaseMTU))
}

func TestAnswerMayBeJustAsLargeAsTheRequest(t *testing.T) {
	const answer = 21 // an open frame of fourway, with one byte of payload
	for size, frames := range map[int]int{answer - 1: 0, answer: 1} {
		listener := newSide(t, scripted(func(handshake.Params) (handshake.Step, error) {
			return handshake.Step{Send: [][]byte{{1}}}, nil
		}), listenerID)
		listener.receive(mono.Start, []frame{{Open: format.Open{From: dialerID}, size: size}})
		require.Len(t, listener.sent(), frames)
	}
}

func TestCookieRepeatsOnlyTheLatestRequest(t *testing.T) {
	dialer := dial(t, newOffer(1))
	dialer.Poll(dialer.Deadline())
	want := dialer.sent()[1:]
	want[0].Cookie = cookie(1)
	require.True(t, dialer.HandleCookie(mono.Start, cookie(1)))
	require.Equal(t, want, dialer.sent())
}

func TestEventThatTheHandshakeIgnoresKeepsItsRequestAndItsTimer(t *testing.T) {
	dialer := dial(t, newOffer(1))
	request, deadline := dialer.sent(), dialer.Deadline()
	dialer.Handle(handshake.Event{Kind: handshake.Traffic, Now: mono.Start})
	require.Equal(t, deadline, dialer.Deadline())
	dialer.RepeatRequest(0)
	require.Equal(t, request, dialer.sent())
}

func TestRoundTripThatIncludesACookiesIsNoSample(t *testing.T) {
	dialer := dial(t, newOffer(1))
	dialer.HandleCookie(mono.Start, cookie(1))
	converse(dialer, newSide(t, newOffer(2), listenerID))
	require.NotNil(t, dialer.outcome.Terms)
	require.Zero(t, dialer.outcome.RTT)
	require.False(t, dialer.HandleCookie(mono.Start, cookie(2)), "the request has been answered")
}

func TestOnlyFourNewCookiesOfTheRightSizeAreUsed(t *testing.T) {
	dialer := dial(t, newOffer(1))
	require.False(t, dialer.HandleCookie(mono.Start, cookie(1)[1:]))
	for i := range byte(5) {
		datagram := cookie(i)
		require.Equal(t, i < 4, dialer.HandleCookie(mono.Start, datagram))
		clear(datagram)
		require.False(t, dialer.HandleCookie(mono.Start, cookie(i)))
	}
	require.Len(t, dialer.sent(), 1+4)
}

func TestHostsThatDialEachOtherOpenOneConnection(t *testing.T) {
	a, b := dial(t, newOffer(1)), newSide(t, newOffer(2), listenerID)
	b.Dialed, b.Validated = true, true
	b.Handle(handshake.Event{Kind: handshake.Start, Now: mono.Start})
	a.sent()
	a.RepeatRequest(listenerID)
	repeated := a.sent()
	require.Equal(t, uint32(listenerID), repeated[0].to)
	require.Less(t, repeated[0].size, format.BaseMTU)

	b.receive(mono.Start, repeated)
	converse(b, a)
	require.NotNil(t, a.outcome.Terms)
	require.NotNil(t, b.outcome.Terms)
}

func TestAdmissionHookJudgesOnlyDialers(t *testing.T) {
	banned := errors.New("banned")
	strict, guest := newOffer(1), newOffer(2)
	guest.Hello.Token = []byte("ticket")
	strict.Admit = func(addr netip.AddrPort, token, _ []byte) error {
		require.Equal(t, parttest.Peer.Remote, addr)
		require.Equal(t, "ticket", string(token))
		return banned
	}
	_, listener := meet(t, guest, strict)
	require.Equal(t, &format.Refusal{Text: "banned", ForPeer: "banned", Cause: banned}, listener.Refusal)

	dialer, _ := meet(t, strict, guest)
	require.NotNil(t, dialer.Terms)
}

func TestFirstFrameThatIsNoRequestEndsInSilence(t *testing.T) {
	listener := newSide(t, newOffer(2), listenerID)
	listener.receive(mono.Start, []frame{{Open: format.Open{From: dialerID, Payload: []byte("junk")}, size: format.BaseMTU}})
	require.Equal(t, opening.Outcome{Err: opening.ErrNoRequest}, listener.outcome)
	require.Empty(t, listener.sent())
}

func TestDialerWhoseAnswersNeverBoreOurIDIsNotConnected(t *testing.T) {
	dialer, listener := dial(t, newOffer(1)), newSide(t, newOffer(2), listenerID)
	listener.receive(mono.Start, dialer.sent())
	dialer.receive(mono.Start, listener.sent())
	answer := dialer.sent()
	answer[0].to = 0
	listener.receive(mono.Start, answer)
	require.Equal(t, opening.Outcome{Err: fault.ErrProtocol}, listener.outcome)
}

func TestHandshakeHandsOverItsSealAndThePeersIdentity(t *testing.T) {
	dialer := dial(t, scripted(func(p handshake.Params) (handshake.Step, error) {
		key := []byte("key")
		defer clear(key)
		return handshake.Step{Done: true, Seal: parttest.Seal("tag")}, p.Admit(p.Hello, key)
	}))
	require.Equal(t, "key", string(dialer.outcome.Terms.Identity))
	require.Equal(t, len("tag"), dialer.Link.SealOverhead())
}

func TestHandshakesErrorIsARefusal(t *testing.T) {
	wrongKey := errors.New("wrong key")
	dialer := dial(t, scripted(func(handshake.Params) (handshake.Step, error) { return handshake.Step{}, wrongKey }))
	require.Equal(t, &format.Refusal{Text: "wrong key", ForPeer: "wrong key", Cause: wrongKey}, dialer.outcome.Refusal)
}

func TestRefusalStandsEvenIfTheHandshakeIgnoresIt(t *testing.T) {
	dialer := dial(t, scripted(func(p handshake.Params) (handshake.Step, error) {
		require.Error(t, p.Admit([]byte("junk"), nil))
		require.Error(t, p.Admit(p.Hello, nil), "only the first call counts")
		return handshake.Step{Done: true}, nil
	}))
	require.ErrorIs(t, dialer.outcome.Refusal, wire.ErrMalformed)
}

func TestHandshakeThatBreaksItsContractIsNamed(t *testing.T) {
	for want, step := range map[string]handshake.Step{
		"it asked to be woken at a time that has come": {Wake: mono.Start},
		"it was done before the peer was admitted":     {Done: true},
		"it sent a payload of 1121 bytes":              {Send: [][]byte{make([]byte, handshake.MaxPayload), make([]byte, handshake.MaxPayload+1)}},
	} {
		offer := scripted(func(handshake.Params) (handshake.Step, error) { return step, nil })
		require.ErrorContains(t, parttest.Fault(func() { dial(t, offer) }), "handshake fourway: "+want)
	}
}

func TestResponderThatIsDoneAfterOneUnvalidatedFrameIsABreach(t *testing.T) {
	listener := newSide(t, scripted(func(p handshake.Params) (handshake.Step, error) {
		return handshake.Step{Send: [][]byte{{1}}, Done: true}, p.Admit(p.Hello, nil)
	}), listenerID)
	request := dial(t, newOffer(1)).sent()
	require.ErrorContains(t, parttest.Fault(func() { listener.receive(mono.Start, request) }), "it was done before")
}
