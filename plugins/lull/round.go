package lull

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// round holds the measurements of one round trip. It ends when a frame sent after its start is
// acked.
type round struct {
	rttSamples
	// minWithReverse is the minimum sample, including the reverse-path queueing delay.
	minWithReverse time.Duration
	start          mono.Time
	maxInFlight    int
	// appLimited says that the sender ran out of data, and overlapsLull that a lull limited its
	// rate.
	appLimited, overlapsLull bool
}

// rttSamples holds the minimum and the mean of some RTT samples.
type rttSamples struct {
	min, sum time.Duration
	count    int
}

func (d *rttSamples) add(sample time.Duration) {
	if d.count == 0 || sample < d.min {
		d.min = sample
	}
	d.sum += sample
	d.count++
}

func (d *rttSamples) mean() time.Duration { return d.sum / time.Duration(d.count) }
