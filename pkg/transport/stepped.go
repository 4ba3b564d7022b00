package transport

import (
	"sync"

	"github.com/porous-go/porous/internal/udp"
)

// A flood must not keep a step from ending. No socket buffer holds this many.
const maxReadsPerStep = 1 << 14

// stepper is the part of a socketDriver that runs a stepped host.
type stepper struct {
	// reading lets one goroutine at the socket. It is taken before the host's lock.
	reading sync.Mutex
}

// step reads before it polls, so that a host that has been busy elsewhere does
// not blame the silence on its peers.
func (d *socketDriver) step() {
	if !d.reading.TryLock() {
		return // the background reader has it, or another step
	}
	h := d.host
	h.mu.Lock()
	h.endpoint.OnStep(d.now())
	h.unlock()
	_, err := d.readWaiting(maxReadsPerStep, d.onPackets)
	d.reading.Unlock()
	if err != nil {
		h.onSocketClosed()
		return
	}

	h.mu.Lock()
	defer h.unlock()
	h.feedMailbox(d.now())
	d.poll(d.now())
}

// readWaiting handles what is waiting, in at most so many reads, and returns their number.
func (d *socketDriver) readWaiting(most int, handle func([]udp.Packet)) (int, error) {
	for reads := range most {
		if more, err := d.socket.TryRead(handle); !more {
			return reads, err
		}
	}
	return most, nil
}

func (d *socketDriver) flush() {
	h := d.host
	h.mu.Lock()
	defer h.unlock()
	if !h.blocking {
		h.endpoint.Flush(d.now())
	}
}
