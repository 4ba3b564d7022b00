package prague_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/plugins/cubic"
	"github.com/porous-go/porous/plugins/prague"
)

const ms = time.Millisecond

var standard = prague.New(prague.Config{})

func l4sLink(mbit float64, roundTrip time.Duration) netsim.LinkConfig {
	link := flowtest.Link(mbit, roundTrip, 100*ms)
	link.DualPI2 = true
	return link
}

// shareAgainst returns the share of a link that it gets beside cross traffic, once both have settled.
func shareAgainst(t *testing.T, crossTraffic cubic.Config, link netsim.LinkConfig) (float64, flowtest.Result) {
	f := flowtest.Start(t, standard, link)
	f.Rival(cubic.New(crossTraffic))
	f.Bulk(5 * time.Second)
	r := f.Bulk(20 * time.Second)
	return r.Sent * 1e6 / float64(link.Rate), r
}

func TestAdapts(t *testing.T) { flowtest.Adaptive(t, standard) }

func TestFillsAnL4SLinkWithNoQueueOrLoss(t *testing.T) {
	for _, roundTrip := range []time.Duration{4 * ms, 50 * ms, 100 * ms} {
		f := flowtest.Start(t, standard, l4sLink(20, roundTrip))
		f.Bulk(5 * time.Second)
		r := f.Bulk(5 * time.Second)
		assert.Greater(t, r.Sent, 0.85*20, "at %v", roundTrip)
		assert.LessOrEqual(t, r.Queue.Percentile(95), 2*ms, "at %v", roundTrip)
		assert.Zero(t, r.Lost, "at %v", roundTrip)
	}
}

func TestSharesAnL4SLinkWithCubic(t *testing.T) {
	for _, roundTrip := range []time.Duration{10 * ms, 50 * ms} {
		share, _ := shareAgainst(t, cubic.Config{}, l4sLink(10, roundTrip))
		assert.InDelta(t, 0.5, share, 0.2, "at %v", roundTrip)
	}
}

func TestSharesADropTailLinkWithCubic(t *testing.T) {
	share, r := shareAgainst(t, cubic.Config{}, flowtest.Link(5, 50*ms, 100*ms))
	assert.InDelta(t, 0.5, share, 0.2)
	assert.NotContains(t, r.States, "scalable")
}

// Section 4.3, requirement 3.
func TestSharesAClassicQueueThatMarks(t *testing.T) {
	link := flowtest.Link(10, 20*ms, 100*ms)
	link.CoDel = true
	share, r := shareAgainst(t, cubic.Config{ECN: true}, link)
	assert.InDelta(t, 0.5, share, 0.15)
	assert.Contains(t, r.States, "classic")
}

func TestReturnsToScalableWhenTheQueueDoes(t *testing.T) {
	link := flowtest.Link(10, 20*ms, 100*ms)
	link.CoDel = true
	f := flowtest.Start(t, standard, link)
	f.Bulk(5 * time.Second)
	require.Contains(t, f.Bulk(2*time.Second).States, "classic")
	require.NoError(t, f.Up.Set(l4sLink(10, 20*ms)))
	f.Bulk(5 * time.Second)
	assert.Equal(t, []string{"scalable"}, f.Bulk(2*time.Second).States)
}

func TestDelayOnTheReversePathIsNoClassicQueue(t *testing.T) {
	link := l4sLink(10, 20*ms)
	f := flowtest.Start(t, standard, link)
	f.Bulk(2 * time.Second)
	link.Delay += 15 * ms
	require.NoError(t, f.Down.Set(link))
	assert.NotContains(t, f.Bulk(5*time.Second).States, "classic")
}

func TestJitterIsNoClassicQueue(t *testing.T) {
	link := l4sLink(20, 50*ms)
	link.Jitter = 15 * ms
	r := flowtest.Start(t, standard, link).Bulk(15 * time.Second)
	assert.NotContains(t, r.States, "classic")
	assert.Greater(t, r.Sent, 0.85*20)
}

func TestWithoutECNItIsLossBased(t *testing.T) {
	controller := flowtest.Edit(standard, func(e *congestion.Event) { e.ECN, e.Arrivals = false, false })
	f := flowtest.Start(t, controller, l4sLink(10, 20*ms))
	f.Bulk(2 * time.Second)
	r := f.Bulk(10 * time.Second)
	assert.Greater(t, r.Goodput, 8.5)
	assert.ElementsMatch(t, []string{"classic", "recovery"}, r.States)
}
