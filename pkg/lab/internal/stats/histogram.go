package stats

import (
	"math"
	"math/bits"
	"time"
)

// Each doubling of time is cut into this many buckets.
const (
	bucketBits = 10
	buckets    = 1 << bucketBits
)

// Histogram counts times to within 0.05%, in memory that does not grow with
// their number. The zero value is empty.
type Histogram struct {
	octaves          [64 - bucketBits]*[buckets]int64
	count            int64
	sum              float64
	minimum, maximum time.Duration
}

// Add counts one time. A negative one counts as zero.
func (h *Histogram) Add(d time.Duration) {
	d = max(d, 0)
	if h.count == 0 || d < h.minimum {
		h.minimum = d
	}
	h.maximum = max(h.maximum, d)
	h.count++
	h.sum += float64(d)

	octave := max(bits.Len64(uint64(d))-bucketBits, 0)
	h.octave(octave)[(d>>max(octave-1, 0))%buckets]++
}

func (h *Histogram) octave(i int) *[buckets]int64 {
	if h.octaves[i] == nil {
		h.octaves[i] = new([buckets]int64)
	}
	return h.octaves[i]
}

// Merge counts all that other has counted.
func (h *Histogram) Merge(other *Histogram) {
	if other.count == 0 {
		return
	}
	if h.count == 0 || other.minimum < h.minimum {
		h.minimum = other.minimum
	}
	h.maximum = max(h.maximum, other.maximum)
	h.count += other.count
	h.sum += other.sum
	for i, counts := range other.octaves {
		if counts != nil {
			into := h.octave(i)
			for bucket, n := range counts {
				into[bucket] += n
			}
		}
	}
}

// Count returns how many times were added.
func (h *Histogram) Count() int64 { return h.count }

// Mean returns the exact mean in milliseconds, or NaN if h is empty.
func (h *Histogram) Mean() float64 { return h.sum / float64(h.count) / 1e6 }

// Quantile returns, in milliseconds, the smallest time that the share q of all times do not exceed.
// It is NaN if h is empty.
func (h *Histogram) Quantile(q float64) float64 {
	// The allowance keeps 0.95 × 100 from rounding up to 96.
	rank := max(int64(math.Ceil(q*float64(h.count)-1e-9)), 1)
	for octave, counts := range h.octaves {
		if counts == nil {
			continue
		}
		for bucket, n := range counts {
			rank -= n
			if rank <= 0 {
				return float64(min(max(middle(octave, bucket), h.minimum), h.maximum)) / 1e6
			}
		}
	}
	return math.NaN()
}

func middle(octave, bucket int) time.Duration {
	if octave == 0 {
		return time.Duration(bucket)
	}
	width := time.Duration(1) << (octave - 1)
	return time.Duration(buckets+bucket)*width + width/2
}
