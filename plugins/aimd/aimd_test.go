package aimd_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/plugins/aimd"
)

const (
	mtu       = 1000
	roundTrip = 100 * time.Millisecond
)

type flow struct {
	controller congestion.Controller
	congestion.Limits
	now     mono.Time
	rtt     rtt.Estimate
	numbers uint64
}

func newFlow(bandwidth float64, roundTrip time.Duration) *flow {
	f := &flow{controller: aimd.New(aimd.Config{}).New(congestion.Params{Bandwidth: bandwidth}), now: mono.Start, rtt: rtt.New()}
	f.rtt.Add(roundTrip, 0)
	f.tell(congestion.Event{Kind: congestion.Start})
	return f
}

func (f *flow) tell(e congestion.Event) {
	if e.Kind == 0 {
		e.Kind = congestion.Feedback
	}
	e.Now, e.MTU, e.RTT = f.now, mtu, &f.rtt
	f.Limits = f.controller.Handle(&e)
}

func (f *flow) frame(bytes int) []congestion.Transmission {
	f.numbers++
	return []congestion.Transmission{{Number: f.numbers, Bytes: bytes}}
}

func (f *flow) ack(frames, bytes int) {
	for range frames {
		f.tell(congestion.Event{Acked: f.frame(bytes), WindowLimited: true})
	}
}

func (f *flow) lose(after time.Duration) uint64 {
	f.now = f.now.Add(after)
	f.tell(congestion.Event{Lost: f.frame(mtu)})
	return f.numbers
}

func TestSlowStartDoublesAndAvoidanceAddsAFrame(t *testing.T) {
	f := newFlow(0, roundTrip)
	f.ack(10, mtu)
	require.Equal(t, congestion.Limits{Window: 20 * mtu, State: "slow start"}, f.Limits)
	f.lose(0)
	f.ack(1, mtu) // by equation 8, a window equal to the threshold is in slow start
	require.Equal(t, congestion.Limits{Window: 11 * mtu, State: "avoidance"}, f.Limits)
	f.ack(10, mtu)
	require.Equal(t, 11*mtu, f.Window)
	f.ack(1, mtu)
	require.Equal(t, 12*mtu, f.Window)
}

func TestLossesWithinARoundTripAreOneEvent(t *testing.T) {
	f := newFlow(0, roundTrip)
	f.lose(0)
	f.lose(roundTrip - 1)
	require.Equal(t, 5*mtu, f.Window)
	f.lose(1)
	require.Equal(t, 5*mtu/2, f.Window)
}

func TestWindowStartsOverAfterEightTimeoutsWithoutAnAck(t *testing.T) {
	for pause, want := range map[time.Duration]int{8 * 3 * roundTrip: 250 * mtu, 8*3*roundTrip + 1: mtu} {
		f := newFlow(0, roundTrip)
		f.ack(990, mtu)
		f.lose(0)
		f.lose(pause)
		require.Equal(t, want, f.Window)
	}
}

func TestGrowthCountsBytesAndOnlyWhileTheWindowIsTheLimit(t *testing.T) {
	f := newFlow(0, roundTrip)
	f.tell(congestion.Event{Acked: f.frame(mtu)})
	require.Equal(t, 10*mtu, f.Window)
	f.ack(10, 50)
	require.Equal(t, 10*mtu+500, f.Window)
}

func TestBandwidthCapsTheWindowButNotUnderAFewFrames(t *testing.T) {
	for roundTrip, want := range map[time.Duration]int{roundTrip: 50 * mtu, 100 * time.Microsecond: 4 * mtu} {
		f := newFlow(500_000, roundTrip)
		f.ack(1000, mtu)
		require.Equal(t, want, f.Window)
	}
}

func TestBackOffIsUndoneOnceAllItsLossesProveSpurious(t *testing.T) {
	f := newFlow(0, roundTrip)
	earlier := f.lose(0)
	f.tell(congestion.Event{Acked: f.frame(mtu)})
	first, second := f.lose(roundTrip), f.lose(0)
	f.tell(congestion.Event{LostInError: []uint64{earlier, first}})
	require.Equal(t, 5*mtu/2, f.Window)
	f.tell(congestion.Event{LostInError: []uint64{second}})
	require.Equal(t, 5*mtu, f.Window)
}

func TestTimeoutsOfOneSilenceAreUndoneTogether(t *testing.T) {
	f := newFlow(0, roundTrip)
	first, second := f.lose(0), f.lose(roundTrip)
	f.tell(congestion.Event{LostInError: []uint64{second}})
	require.Equal(t, 5*mtu/2, f.Window)
	f.tell(congestion.Event{LostInError: []uint64{first}})
	require.Equal(t, 10*mtu, f.Window)
}
