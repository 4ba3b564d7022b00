package harness

import "time"

// Options sets up an [ExtendedHost].
type Options struct {
	// Controller, unless empty, takes the place of the stack's. The peer need not know it.
	Controller string
	// Step, unless zero, has the host work only this often.
	Step time.Duration
	// Bandwidth is in bytes a second. Zero is unlimited.
	Bandwidth int64
	// OnSignals, unless nil, is told of each ack by a controller with a fixed window,
	// which takes the place of the stack's and asks for ECN and for arrival times.
	OnSignals func(Signals)
}

// Signals is what an ack has told a controller.
type Signals struct {
	// Marked is how many more bytes have arrived with CE.
	Marked int
	// OneWayDelays are those of the acked frames whose arrival times are known.
	OneWayDelays []time.Duration
}

// ExtendedHost is a host of a version that has the wire's extensions.
type ExtendedHost interface {
	Host
	// SendLatest is Send with a key. It always asks for a notice.
	SendLatest(m Message, tag, key uint64) error
	Cancel(channel int, tag uint64) bool
	// FramesRecovered counts the frames that the peer says it has rebuilt.
	FramesRecovered() uint64
}
