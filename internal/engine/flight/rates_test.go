package flight_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/window"
)

const roundTrip = 100 * time.Millisecond

func (r *rig) deliver(numbers ...uint64) congestion.Delivery {
	event := r.judge(window.Acked, numbers...)
	r.SampleDelivery(r.now, &r.feedback, roundTrip)
	return event.Delivery
}

func TestSteadyStreamIsMeasuredAtItsRate(t *testing.T) {
	r := newRig(t)
	for range 40 { // a kilobyte every 10 ms, with ten in flight
		if number := r.send(1000); number > 10 {
			if delivery := r.deliver(number - 10); number > 30 {
				require.InDelta(t, 100_000, delivery.Rate(), 1)
			}
		}
		r.advance(roundTrip / 10)
	}
}

func TestIdleTimeIsNotPartOfASample(t *testing.T) {
	r := newRig(t)
	for i := range int64(2) {
		r.advance(time.Minute)
		number := r.send(1000)
		r.advance(roundTrip)
		require.Equal(t, congestion.Delivery{Total: 1000 * (i + 1), Prior: 1000 * i, Interval: roundTrip}, r.deliver(number))
	}
}

func TestBunchedAcksAreMeasuredOverTheSendsOfTheNewestFrame(t *testing.T) {
	r := newRig(t)
	first := r.send(1000)
	r.advance(5 * roundTrip)
	second := r.send(1000)
	r.deliver(first)
	third := r.send(1000)
	r.advance(roundTrip)
	require.Equal(t, congestion.Delivery{Total: 3000, Prior: 1000, Interval: 5 * roundTrip}, r.deliver(third, second))
}

func TestSampleShorterThanAnyRoundTripIsNotTrusted(t *testing.T) {
	r := newRig(t)
	number := r.send(1000)
	r.advance(roundTrip - 1)
	require.Equal(t, congestion.Delivery{Total: 1000}, r.deliver(number))
}

func TestFramesAreAppLimitedUntilOneSentAfterThePauseIsAcked(t *testing.T) {
	r := newRig(t)
	before := r.send(1000)
	r.OnAppLimited()
	require.False(t, r.deliver(before).AppLimited)
	require.True(t, r.deliver(r.send(1000)).AppLimited)
	require.False(t, r.deliver(r.send(1000)).AppLimited)

	fresh := newRig(t)
	fresh.OnAppLimited()
	require.True(t, fresh.deliver(fresh.send(1000)).AppLimited)
}

func TestRecentLossFollowsThePathAndTheTotalStays(t *testing.T) {
	r := newRig(t)
	for range 500 {
		r.judge(window.Lost, r.send(1))
		r.judge(window.Acked, r.send(1), r.send(1), r.send(1))
	}
	recent, _ := r.Loss()
	require.InDelta(t, 0.25, recent, 0.01)

	for range 4000 {
		r.judge(window.Acked, r.send(1))
	}
	recent, total := r.Loss()
	require.Zero(t, recent)
	require.Equal(t, uint64(500), total)
}

func TestSpuriousLossIsSubtractedButNeverBelowZero(t *testing.T) {
	r := newRig(t)
	number := r.send(1)
	r.judge(window.Lost, number)
	for range 2 {
		require.Equal(t, []uint64{number}, r.judge(window.LostInError, number).LostInError)
		require.False(t, r.feedback.Empty())
		recent, total := r.Loss()
		require.Zero(t, recent)
		require.Zero(t, total)
	}
}
