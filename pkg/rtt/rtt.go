// Package rtt estimates a path's round-trip time, by equations 5 to 7 of the
// POROUS paper, which follow RFC 6298.
//
// The engine keeps one [Estimate] for each connection and lends it to the
// plugins, which only read it.
package rtt

import "time"

// Assumed is the initial RTT, which is used before the first sample.
const Assumed = 200 * time.Millisecond

// Estimate holds a path's RTT statistics.
type Estimate struct {
	// Latest is the newest sample, including the peer's ack delay.
	Latest time.Duration
	// Min is the smallest sample on this path, and zero before the first. The whole
	// estimate starts over when either peer has a new IP address.
	Min time.Duration
	// Smoothed and Variation are SRTT and RTTVAR: moving averages that exclude ack delay.
	Smoothed, Variation time.Duration
	// Granularity is how late the host's timers may be: for a stepped host,
	// the mean time between steps.
	Granularity time.Duration
	// Wait is the most that the two hosts add to a round trip. A frame or its ack may wait for a
	// step, a late timer, a reduced ACK frequency, or a steady stream's next message to be
	// piggybacked on. The samples exclude these waits, so that they do not look like queueing
	// delay. Wait is zero between hosts that have none of them.
	Wait time.Duration
}

// New returns the estimate for a path that has not been measured.
func New() Estimate {
	return Estimate{Latest: Assumed, Smoothed: Assumed, Variation: Assumed / 2, Granularity: time.Millisecond}
}

// Add updates the estimate with a sample, and the ack delay that the peer reports for it.
func (e *Estimate) Add(sample, ackDelay time.Duration) {
	sample = max(sample, time.Microsecond)
	e.Latest = sample
	if e.Min == 0 {
		e.Min = sample
		e.Smoothed = sample
		e.Variation = sample / 2
		return
	}
	e.Min = min(e.Min, sample)
	// Subtracting the ack delay never takes a sample below the minimum RTT.
	sample = max(sample-max(ackDelay, 0), e.Min)
	e.Variation += ((e.Smoothed - sample).Abs() - e.Variation) / 4 // equation 6
	e.Smoothed += (sample - e.Smoothed) / 8                        // equation 5
}

// Turnaround returns how long a frame normally stays in flight: the smoothed RTT plus Wait. A
// window must hold this much of the sender's data, or it stalls while the acks wait at a host.
func (e *Estimate) Turnaround() time.Duration { return e.Smoothed + e.Wait }

// Timeout returns the retransmission timeout of equation 7, plus Wait. It excludes the ack delay of
// the peer's window, which the caller adds.
func (e *Estimate) Timeout() time.Duration {
	return e.Turnaround() + max(e.Granularity, 4*e.Variation)
}
