package path_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/pkg/congestion"
)

const connTimeout = 32 * time.Second

func suspecting(size int) *path.BlackHole {
	b := new(path.BlackHole)
	b.OnFeedback(nil, []congestion.Transmission{{Bytes: 200}, {Bytes: size}, {Bytes: 200}})
	return b
}

// probe answers each pair as it is told to, and returns when the error came, within an hour.
func probe(b *path.BlackHole, rtt time.Duration, answer func(pair int)) (time.Duration, error) {
	pairs := 0
	for now := at(0); now < at(time.Hour) && b.Suspected(); now = b.Deadline() {
		size, err := b.Poll(now, now, connTimeout, rtt)
		if err != nil {
			return now.Sub(at(0)), err
		}
		if size > 0 {
			answer(pairs)
			pairs++
		}
	}
	return 0, nil
}

func TestBlackHoleTakesATimeoutAndARoundTripForEachPair(t *testing.T) {
	for rtt, want := range map[time.Duration]time.Duration{time.Millisecond: connTimeout, 2 * time.Second: 2 * connTimeout} {
		b := suspecting(1472)
		took, err := probe(b, rtt, func(int) { b.OnProbeAck(path.SmallProbe) })
		require.ErrorIs(t, err, fault.ErrTimeout)
		require.ErrorContains(t, err, "frames of 1200 bytes")
		require.Equal(t, want, took)
	}
}

func TestFewSmallAnswersAreNoBlackHoleEvenIfDuplicated(t *testing.T) {
	b := suspecting(1200)
	_, err := probe(b, rto, func(pair int) {
		if pair < 19 {
			b.OnProbeAck(path.SmallProbe)
			b.OnProbeAck(path.SmallProbe)
		}
	})
	require.NoError(t, err)
}

func TestOnlyAnArrivalOfTheLostSizeClearsIt(t *testing.T) {
	for name, arrive := range map[string]func(*path.BlackHole, int){
		"probe": (*path.BlackHole).OnProbeAck,
		"frame": func(b *path.BlackHole, size int) { b.OnFeedback([]congestion.Transmission{{Bytes: size}}, nil) },
	} {
		b := suspecting(900)
		arrive(b, 899)
		require.True(t, b.Suspected(), name)
		arrive(b, 900)
		require.Equal(t, path.BlackHole{}, *b, name)
	}
}
