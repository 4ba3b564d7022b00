package playout

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// Tuned values.
const (
	// The minimum delays are those of the last filterSpan. A longer span has more samples, but lags
	// a drifting clock by half of its length: this one by 0.4 ms at 100 ppm.
	filterSpan = buckets * bucketSpan
	bucketSpan = time.Second
	buckets    = 8
	// The estimate moves by at most one part in slewDivisor of the time that passes, unless
	// the round trip has shortened. That is 500 ppm, ten times the error of a common crystal.
	slewDivisor = 2000
)

// delays holds a one-way delay for each direction. Each is read from two clocks, so forward
// (from the peer) is too large by the offset, and reverse is too small by as much.
type delays struct{ forward, reverse micros }

func (d delays) roundTrip() time.Duration { return (d.forward + d.reverse).signed() }

// offset is RFC 5905's theta, with the sign of our clock less the peer's.
func (d delays) offset() micros { return d.forward - toMicros(d.roundTrip()/2) }

func (d delays) minimum(other delays) delays {
	return delays{lesser(d.forward, other.forward), lesser(d.reverse, other.reverse)}
}

// bucket holds the minimum delays of one bucketSpan. Both directions expire together, so that an
// old path's delay is not paired with a new one's for long.
type bucket struct {
	start mono.Time
	delays
}

// offsetFilter estimates how far our clock is ahead of the peer's. The zero value has no estimate.
type offsetFilter struct {
	offset    micros
	updatedAt mono.Time
	roundTrip time.Duration
	buckets   [buckets]bucket
}

// isValid reports whether there is an estimate, and drift has had little time to spoil it.
func (f *offsetFilter) isValid(now mono.Time) bool {
	return f.updatedAt != 0 && now.Sub(f.updatedAt) < filterSpan
}

func (f *offsetFilter) add(now mono.Time, sample delays) {
	minimum := f.minimum(now, sample)
	// No round trip is negative, so one of the clocks has jumped since the older samples.
	if !f.isValid(now) || minimum.roundTrip() < 0 {
		*f = offsetFilter{offset: sample.offset(), updatedAt: now, roundTrip: sample.roundTrip()}
		minimum = sample
	}
	// A shorter round trip is better evidence, and counts at once. A longer one may be only a
	// queue, or a new path that one direction has shown before the other.
	limit := now.Sub(f.updatedAt)/slewDivisor + max(f.roundTrip-minimum.roundTrip(), 0)/2
	change := (minimum.offset() - f.offset).signed()
	f.offset += toMicros(min(max(change, -limit), limit))
	f.updatedAt = now
	f.roundTrip = minimum.roundTrip()
	f.store(now, sample)
}

// minimum returns the minimum delays of a new sample and of those that have not expired.
func (f *offsetFilter) minimum(now mono.Time, sample delays) delays {
	for _, b := range f.buckets {
		if now.Sub(b.start) < filterSpan {
			sample = sample.minimum(b.delays)
		}
	}
	return sample
}

func (f *offsetFilter) store(now mono.Time, sample delays) {
	index := now / mono.Time(bucketSpan)
	start := index * mono.Time(bucketSpan)
	b := &f.buckets[index%buckets]
	if b.start == start {
		sample = sample.minimum(b.delays)
	}
	*b = bucket{start, sample}
}
