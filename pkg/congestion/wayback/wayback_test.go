package wayback_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/wayback"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const (
	ms = time.Millisecond

	mtu, roundTrip, claim = 1000, 200 * ms, 100 * ms
)

// flow hears an ack each millisecond, with a claim of a queue on the reverse path.
type flow struct {
	wayback.Audit
	now    mono.Time
	frames int
	// lying has the claimed queue drain by what the flow has not sent of late.
	lying, appLimited bool
	// drift is what the peer's clock gains in a second, and drop comes off the claim.
	drift, drop time.Duration

	slowedAt []mono.Time
	believed time.Duration
}

func newFlow() *flow { return &flow{now: mono.Start.Add(time.Second), frames: 100} }

// run returns for how long the flow was slowed, and for how long it was not believed.
func (f *flow) run(d time.Duration) (slowed, refuted time.Duration) {
	estimate := rtt.Estimate{Smoothed: roundTrip, Granularity: ms}
	for range d / ms {
		f.now = f.now.Add(ms)
		frame := congestion.Transmission{Number: 1, At: f.now.Add(-roundTrip), Bytes: mtu}
		frame.Arrived = frame.At.Add(time.Hour + time.Duration(float64(f.drift)*f.now.Sub(mono.Start).Seconds()))
		e := &congestion.Event{
			Kind: congestion.Feedback, Now: f.now, MTU: mtu, InFlight: f.frames * mtu, RTT: &estimate,
			Acked: []congestion.Transmission{frame}, Delivery: congestion.Delivery{AppLimited: f.appLimited},
		}
		f.believed = f.OnAck(e, claim-f.drop-f.failed(frame.At))
		if f.Refuted() {
			refuted += ms
		}
		if rate := float64(e.InFlight) / roundTrip.Seconds(); f.Pace(e, rate) < rate/2 {
			f.slowedAt, slowed = append(f.slowedAt, f.now), slowed+ms
		}
	}
	return slowed, refuted
}

func (f *flow) failed(sentAt mono.Time) (by time.Duration) {
	for i := len(f.slowedAt) - 1; f.lying && i >= 0 && sentAt.Sub(f.slowedAt[i]) < roundTrip; i-- {
		if f.slowedAt[i] < sentAt {
			by += ms / 4
		}
	}
	return by
}

func TestTrueClaimIsBelievedAndTriedEverLessOften(t *testing.T) {
	f := newFlow()
	early, refuted := f.run(30 * time.Second)
	require.Zero(t, refuted)
	late, refuted := f.run(30 * time.Second)
	require.Zero(t, refuted)
	assert.Equal(t, claim, f.believed)
	assert.Positive(t, late)
	assert.Less(t, late, min(early, 400*ms))
}

func TestQueueThatDrainsWithUsIsRefutedUntilItStands(t *testing.T) {
	f := newFlow()
	f.lying = true
	f.run(3 * time.Second)
	require.Zero(t, f.believed)
	slowed, refuted := f.run(time.Minute)
	assert.Equal(t, time.Minute, refuted)
	assert.Equal(t, 3*roundTrip/2, slowed, "a trial after 5, 10 and 20 s")

	f.lying = false
	f.run(20 * time.Second)
	assert.Equal(t, claim, f.believed)
}

func TestUploadThatBacksOffRefutesNothing(t *testing.T) {
	for at := time.Duration(0); at < 2*time.Second; at += 50 * ms {
		f := newFlow()
		f.run(at)
		f.drop = claim / 2
		_, refuted := f.run(5 * time.Second)
		require.Zero(t, refuted, "at %v", at)
	}
}

func TestFasterSenderTriesAgainAtOnce(t *testing.T) {
	f := newFlow()
	f.run(30 * time.Second)
	slowed, _ := f.run(time.Second)
	require.Zero(t, slowed)
	f.frames *= 2
	slowed, _ = f.run(time.Second)
	assert.Positive(t, slowed)
}

func TestLightLoadOrShortQueueIsNeverSlowed(t *testing.T) {
	for name, change := range map[string]func(*flow){
		"few frames":          func(f *flow) { f.frames = 7 },
		"application-limited": func(f *flow) { f.appLimited = true },
		"short queue":         func(f *flow) { f.drop = claim - 3*ms },
	} {
		f := newFlow()
		change(f)
		slowed, _ := f.run(10 * time.Second)
		assert.Zero(t, slowed, name)
	}
}

func TestOnlyAnImpossibleDriftIsRefuted(t *testing.T) {
	for drift, impossible := range map[time.Duration]bool{-20 * ms: true, -ms / 2: false, ms / 2: false, 20 * ms: true} {
		f := newFlow()
		f.drift = drift
		_, refuted := f.run(10 * time.Minute)
		assert.Equal(t, impossible, refuted > 0, "%v a second", drift)
	}
}
