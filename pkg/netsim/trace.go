package netsim

import (
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/pkg/errors"
)

// Mahimahi counts a 4-byte tunnel header on top of IPv4 and UDP.
const (
	opportunityBytes = 1504
	traceOverhead    = 32

	maxTraceLength = 30 * 24 * time.Hour
)

// Trace is a link's capacity as Mahimahi records it: a list of delivery opportunities, which are
// the times at which it can deliver 1,504 bytes. Small datagrams share an opportunity, a large one
// may span two, and unused bytes are lost. A datagram costs its payload plus 32 bytes. The trace
// repeats after its last time.
//
// A Trace never changes, so links of several networks may share one.
type Trace struct {
	// A trace either lists its opportunities, or has steps, which each stand for many.
	opportunities []time.Duration
	steps         rateSteps

	count  int64 // of the opportunities in one round
	length time.Duration
}

// ParseTrace reads a trace in one of two formats, which it tells apart by the first line. In
// Mahimahi's, a line is the time of a delivery opportunity in whole milliseconds. In the other, a
// line is a time in seconds and the rate in Mbit/s since the line before, with spaces, a comma or a
// semicolon between them. Its first line only starts the clock, and each rate becomes evenly spaced
// opportunities.
//
// It skips blank lines, spaces around a line, and comments from # on. A fault in
// the text is a [*TraceError].
func ParseTrace(r io.Reader) (*Trace, error) {
	t := &Trace{}
	err := readTrace(r, "one whole number of milliseconds, or seconds and Mbit/s", func(first string) traceFormat {
		if startsRates(first) {
			return &rateFormat{trace: t}
		}
		return mahimahiFormat{t}
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}

type mahimahiFormat struct{ trace *Trace }

func (f mahimahiFormat) take(line string) error {
	t := f.trace
	ms, err := strconv.ParseInt(line, 10, 64)
	at := time.Duration(ms) * time.Millisecond
	switch {
	case ms < 0:
		return errors.Errorf("the time %.40s is negative: times count from 0", line)
	case ms > maxTraceLength.Milliseconds():
		return errors.Errorf("the time %.40s is over 30 days: times are milliseconds from the trace's start", line)
	case err != nil && t.count == 0:
		return errors.Errorf("%.40q is not a time: a line holds one whole number of milliseconds, or seconds and Mbit/s%s", line, adviceOn(line))
	case err != nil && startsRates(line):
		return errors.Errorf("%.40q is not a time: the lines before it hold one whole number of milliseconds each, and a trace has one format", line)
	case err != nil:
		return errors.Errorf("%.40q is not a time: a line holds one whole number of milliseconds, such as 12%s", line, adviceOn(line))
	case at < t.length:
		return errors.Errorf("the time %d comes after %d: times must not decrease; if these are delays, read them as a delay trace",
			ms, t.length.Milliseconds())
	}
	t.opportunities = append(t.opportunities, at)
	t.count++
	t.length = at
	return nil
}

func (f mahimahiFormat) finish() error {
	if f.trace.length == 0 {
		return errors.New("the last time is 0: the trace repeats after it, so it must be at least 1")
	}
	return nil
}

// Length returns the time after which the trace repeats.
func (t *Trace) Length() time.Duration { return t.length }

// Rate returns the mean capacity, in bits a second.
func (t *Trace) Rate() float64 {
	return float64(t.count) * opportunityBytes * 8 / t.length.Seconds()
}

// timeOf returns the time of an opportunity, counting on through the repeats.
func (t *Trace) timeOf(opportunity int64) time.Duration {
	round := time.Duration(opportunity/t.count) * t.length
	if t.steps != nil {
		return round + t.steps.timeOf(opportunity%t.count)
	}
	return round + t.opportunities[opportunity%t.count]
}

// opportunitiesBefore returns how many opportunities come strictly before d.
func (t *Trace) opportunitiesBefore(d time.Duration) int64 {
	if d <= 0 {
		return 0
	}
	// A round's last opportunities fall on its very end, so d-1 picks the round.
	rounds := (d - 1) / t.length
	d -= rounds * t.length
	if t.steps != nil {
		return int64(rounds)*t.count + t.steps.opportunitiesBefore(d)
	}
	within, _ := slices.BinarySearch(t.opportunities, d)
	return int64(rounds)*t.count + int64(within)
}
