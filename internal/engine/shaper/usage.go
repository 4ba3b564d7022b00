package shaper

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// An interval lasts at least this long, and long enough for this many rounds, so that one
// quantum more or less changes little.
const (
	minInterval = 250 * time.Millisecond
	minRounds   = 8
)

// usage measures who has used the limit, in intervals, to tell a connection what is left for it.
type usage struct {
	// The interval so far: its number, all its bytes, and each class's data and senders.
	interval      uint64
	start         mono.Time
	bytes         int
	data, senders [High + 1]int

	// The interval before: its length in seconds, the rate that nobody used, and for each class
	// the rate that was open to it, and the number of connections that sent or waited.
	length, spare float64
	capacity      [High + 1]float64
	contenders    [High + 1]int
}

// connUsage is a connection's data in the latest interval in which it sent, and in the one before.
type connUsage struct {
	interval          uint64
	current, previous [High + 1]int
}

// asOf returns the usage with current standing for this interval.
func (c connUsage) asOf(interval uint64) connUsage {
	switch interval {
	case c.interval:
		return c
	case c.interval + 1:
		return connUsage{interval: interval, previous: c.current}
	}
	return connUsage{interval: interval}
}

func (u *usage) onDataSent(f *flow, size int) {
	own := &f.conn.usage
	*own = own.asOf(u.interval)
	if own.current[f.priority] == 0 {
		u.senders[f.priority]++
	}
	own.current[f.priority] += size
	u.data[f.priority] += size
}

// advance ends the interval, if it is long enough.
func (u *usage) advance(now mono.Time, rate float64, classes *[High + 1]class) {
	if u.start == 0 {
		u.start = now
	}
	elapsed := now.Sub(u.start)
	round := (classes[High].waiting + classes[Low].waiting) * classes[Low].quantum
	if elapsed < minInterval || rate*elapsed.Seconds() < float64(minRounds*round) {
		return
	}
	ended := *u
	*u = usage{interval: ended.interval + 1, start: now, length: elapsed.Seconds()}
	u.spare = max(rate-float64(ended.bytes)/u.length, 0)
	open := u.spare
	for p := range classes { // a class can also take what the one below it has used
		open += float64(ended.data[p]) / u.length
		u.capacity[p] = min(open, rate)
		u.contenders[p] = max(ended.senders[p], classes[p].waiting)
	}
}

// available returns what a connection has used plus what nobody has, or an equal share of its
// class if that is more. Its class is the low one, unless it has sent only with high priority.
func (u *usage) available(c *Conn) float64 {
	if u.interval == 0 {
		return u.spare
	}
	sent, p := c.usage.asOf(u.interval).previous, Low
	if sent[Low] == 0 && sent[High] > 0 {
		p = High
	}
	contenders := u.contenders[p]
	if sent[p] == 0 {
		contenders++
	}
	return max(float64(sent[Low]+sent[High])/u.length+u.spare, u.capacity[p]/float64(contenders))
}
