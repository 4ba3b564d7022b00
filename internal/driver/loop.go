package driver

import (
	"time"

	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A flood must not keep a pass from ending. No socket buffer holds what a step may read.
	maxReadsPerBatch, maxReadsPerStep = 128, 1 << 14
	// A batch lets go of the lock, and writes, after this many connections.
	connsPerWrite = 32
	// Leaving the netpoller and rejoining it takes several system calls, so it waits for this many batches in a row.
	batchesInPoller = 4
)

// loop is the one goroutine of a background host.
func (d *Driver) loop() {
	d.Lock()
	for d.standBy(); d.mode != Stopped; d.standBy() {
		if d.pass() != nil && d.mode != Stopped {
			go d.cfg.OnClosed()
			break
		}
	}
	d.Unlock()
}

// pass waits as the mode says, reads, runs the timers, sends, and chooses the next mode. Every
// mode runs it. The driver is unlocked while it waits and reads, and while a batch is written.
//
// Timers run only here, and only those that were due before the read. Otherwise a host that had
// been busy would blame its peers for the silence, and retransmit frames whose ACKs lie in its socket.
func (d *Driver) pass() (err error) {
	maxReads := d.await()
	readAt, more := d.Now(), true
	d.received = false
	for reads := 0; more && reads < maxReads; reads++ {
		more, err = d.cfg.Socket.Read(d.onPackets)
	}

	d.Lock()
	if d.mode == Stopped {
		return err
	}
	now := d.Now()
	d.feedMailbox(now)
	d.seen.onArrivals(now, d.cfg.Endpoint.SparseArrivals())
	d.seen.coalescing = d.cfg.Coalesce > 0 && d.received
	d.countHandoff(now)
	d.setMode(d.mode.next(&d.seen))
	d.detectSuspension(now)
	if d.timers.mayRun(now, more) {
		d.cfg.Endpoint.RunTimers(readAt)
	}
	if d.mode == Batched {
		d.flushInSlices()
	} else {
		d.flush(now)
	}
	return err
}

// await unlocks the driver, and waits until a pass is due. It returns how often that may read.
func (d *Driver) await() (maxReads int) {
	mode, behind := d.mode, d.timers.unreadSince != 0
	var next time.Duration
	precise := false
	if mode == Batched {
		next, precise = d.untilNextBatch()
	}
	d.Unlock()

	switch mode {
	case Immediate, Direct:
		d.batches = 0
		if !behind {
			d.cfg.Socket.Wait()
		}
		return 1
	case Batched:
		d.batches++
		if d.batches == batchesInPoller {
			d.cfg.Socket.LeavePoller()
		}
		if !behind {
			d.sleep(next, precise)
		}
		d.batchAt = d.Now()
		return maxReadsPerBatch
	default:
		return maxReadsPerStep
	}
}

func (d *Driver) untilNextBatch() (wait time.Duration, precise bool) {
	interval, precise := d.seen.batchInterval()
	now, at := d.Now(), d.batchAt.Add(interval)
	if d.cfg.Coalesce > 0 {
		return max(at, mono.Earliest(now.Add(d.cfg.Coalesce), d.deadline())).Sub(now), false
	}
	return at.Sub(now), precise
}

func (d *Driver) sleep(wait time.Duration, precise bool) {
	if precise {
		d.cfg.Socket.Sleep(wait)
	} else {
		time.Sleep(wait)
	}
}

// receive takes what one read has brought. The goroutines that this wakes go on at the end of the pass.
func (d *Driver) receive(packets []udp.Packet) {
	d.mu.Lock()
	d.directGate = nil // a caller that has read these needs no waking
	now := d.feed(packets)
	d.received, d.sentAt = true, 0
	// A caller reads only when it has run out of messages, so behind a slow one the socket would fill.
	if now.Sub(packets[0].Arrived) > directPeriod {
		d.endDirectReads()
	}
	d.mu.Unlock()
}

// feed hands the endpoint its own datagrams, and forwards the rest. It returns the time.
func (d *Driver) feed(packets []udp.Packet) mono.Time {
	now := d.Now()
	d.feedMailbox(now) // what is there is older
	d.cfg.Endpoint.Prefetch(len(packets), func(i int) []byte { return packets[i].Data })
	for i := range packets {
		p := &packets[i]
		for datagram := range p.Datagrams {
			// The kernel steers a run of datagrams by its first, though they may be for several hosts.
			if d.Steer == nil || d.forward(now, datagram, p) {
				d.cfg.Endpoint.HandleDatagram(now, p.Arrived, datagram, path.Route{Remote: p.Remote, Local: p.Local}, p.ECN)
			}
		}
	}
	return now
}

// flush sends what the pending connections have, and sets the timer.
func (d *Driver) flush(now mono.Time) {
	d.unflushed = 0
	d.cfg.Endpoint.Flush(now)
	d.Output.Flush()
	switch at := d.deadline(); d.mode {
	case Immediate, Simulated:
		d.cfg.Socket.WakeAt(at)
	case Direct:
		// Setting a timer is dear, and within two periods there is a pass in any case.
		if at.Due(now.Add(2 * directPeriod)) {
			d.cfg.Socket.WakeAt(at)
		}
	}
}

// flushInSlices is flush for a batch. Writing takes far longer than building the frames, so it is
// done without the lock, and no call waits for the work of all the other peers.
func (d *Driver) flushInSlices() {
	d.unflushed = 0
	for left := max(d.cfg.Endpoint.Pending(), 1); left > 0 && d.mode != Stopped; left -= connsPerWrite {
		d.cfg.Endpoint.FlushFirst(d.Now(), connsPerWrite)
		batch := d.Output.Take()
		d.writing.Lock()
		d.Unlock()
		batch.Send(d.route)
		d.writing.Unlock()
		d.Lock()
	}
}

func (d *Driver) write(packets []udp.Packet) {
	d.writing.Lock()
	defer d.writing.Unlock()
	d.route(packets)
}

func (d *Driver) setMode(mode Mode) {
	if d.mode == Direct && mode != Direct {
		d.resume.Reset(0)
		d.cfg.Socket.WakeAt(udp.Immediately)
	}
	d.mode = mode
}
