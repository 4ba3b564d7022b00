package opening_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

func cookieOf(b byte) []byte { return bytes.Repeat([]byte{b}, format.AddressTokenSize) }

func TestDialerRepeatsItsRequestOnceASecondWhileItsResponderIsSilent(t *testing.T) {
	dialer, listener := dial(t, newOffer(1)), newSide(t, newOffer(2), listenerID)
	listener.receive(mono.Start, dialer.sent())
	dialer.receive(mono.Start, listener.sent()[:1]) // the ack is lost
	require.False(t, dialer.MayRestart())
	require.False(t, dialer.HandleCookie(mono.Start, cookieOf(1)))

	var requestsAt []time.Duration
	for now := mono.Start; now < mono.Start.Add(3*time.Second); {
		now = dialer.Deadline()
		dialer.Poll(now)
		for _, f := range dialer.sent() {
			if f.to == 0 {
				requestsAt = append(requestsAt, now.Sub(mono.Start))
			}
		}
	}
	require.Equal(t, []time.Duration{time.Second, 2 * time.Second, 3 * time.Second}, requestsAt)
	require.True(t, dialer.MayRestart())
}

func TestOnlyTheFirstCookieOfADialGivesItMoreTime(t *testing.T) {
	dialer := dial(t, newOffer(1))
	require.True(t, dialer.HandleCookie(mono.Start.Add(time.Second), cookieOf(1)))
	restarted := dialer.Restart(dialerID + 10)
	require.True(t, restarted.HandleCookie(mono.Start.Add(5*time.Second), cookieOf(2)))
	require.Equal(t, mono.Start.Add(13*time.Second), restarted.Deadline())
	require.ErrorIs(t, restarted.Poll(restarted.Deadline()).Err, fault.ErrTimeout)
}
