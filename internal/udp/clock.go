package udp

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// clock is a socket's monotonic clock. Each has its own epoch, so that one that is
// made in a testing/synctest bubble runs on that bubble's time.
type clock struct{ epoch instant }

func newClock() clock { return clock{currentInstant()} }

func (c *clock) Now() mono.Time { return mono.Start.Add(c.epoch.elapsed()) }

// ticksToDuration converts a count at this many ticks a second. The plain product
// would overflow after a quarter of an hour at 10 MHz.
func ticksToDuration(ticks, frequency int64) time.Duration {
	return time.Duration(ticks/frequency)*time.Second + time.Duration(ticks%frequency*int64(time.Second)/frequency)
}

// Stopwatch measures time on the clock that sockets use, which on Windows is finer than Go's own.
type Stopwatch struct{ start instant }

// StartStopwatch returns a stopwatch that counts from now.
func StartStopwatch() Stopwatch { return Stopwatch{currentInstant()} }

// Elapsed returns the time since the start.
func (s Stopwatch) Elapsed() time.Duration { return s.start.elapsed() }

// If the wall clock gains or loses more than this between two reads, it has been
// set, or the machine has been suspended.
const wallClockTolerance = time.Millisecond

// arrivals turns the kernel's receive timestamps, which are on the wall clock, into times on the
// socket's clock. When in doubt it picks the later time, because one that is too early would give
// too low an RTT sample.
type arrivals struct {
	// now and wall, in Unix nanoseconds, are the moment of the latest read.
	now  mono.Time
	wall int64
	// earliest is a lower bound on the next datagram's arrival time.
	earliest mono.Time
}

func newArrivals(c *clock) arrivals {
	var a arrivals
	a.onRead(c)
	a.onEmpty()
	return a
}

func (a *arrivals) onRead(c *clock) {
	// In this order, a pause between the two makes a datagram younger, and never older.
	wall := time.Now().UnixNano()
	a.advance(c.Now(), wall)
}

func (a *arrivals) advance(now mono.Time, wall int64) {
	if drift := time.Duration(wall-a.wall) - now.Sub(a.now); drift.Abs() > wallClockTolerance {
		a.earliest = now // queued datagrams may have timestamps from before the change
	}
	a.now = now
	a.wall = wall
}

// onEmpty says that the latest read has left nothing in the socket.
func (a *arrivals) onEmpty() { a.earliest = a.now }

// timeOf returns when the next datagram of the latest read arrived, from its control messages.
func (a *arrivals) timeOf(control []byte) mono.Time { return a.ago(parseAge(control, a.wall)) }

func (a *arrivals) ago(age time.Duration) mono.Time {
	a.earliest = max(a.earliest, a.now.Add(-max(age, 0)))
	return a.earliest
}
