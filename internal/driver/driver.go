// Package driver runs an [engine.Endpoint] on a [udp.Socket]: it brings the endpoint datagrams and
// the time, and has the lock that guards it. Begin with [Mode], and then read loop.go.
//
// # Lock order
//
// A goroutine takes locks in this order, and never holds those of two drivers:
//
//  1. Driver.mu guards the endpoint, its connections, and the driver's own state.
//  2. Driver.writing keeps writes to the socket in order.
//  3. The locks inside a socket and a mailbox, any driver's. Nothing is called while they are held.
//
// Reading the socket takes no lock. It is a role that one goroutine has at a time: see Driver.reading.
package driver

import (
	"sync"
	"time"

	"github.com/porous-go/porous/internal/engine"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A send that follows another this closely is part of a burst.
	burstGap = 20 * time.Microsecond
	// A burst is flushed by its sender once it has this many bytes.
	burstBytes = udp.LargeBatch
)

// Config is what a driver needs.
type Config struct {
	Endpoint *engine.Endpoint
	Socket   udp.Socket
	// Mode is Stepped, Paused, or Simulated with a socket from [NewSimulatedSocket].
	Mode Mode
	// Coalesce and Timeout are the host's options.
	Coalesce, Timeout time.Duration
	// OnClosed is called, without the lock, if the socket is closed by another hand than Stop's.
	OnClosed func()
}

// Driver runs one endpoint. Its methods need it locked, unless they say otherwise. It must not be
// copied after [Driver.Init].
type Driver struct {
	mu   sync.Mutex
	mode Mode
	cfg  Config
	seen observations
	// canBlock says that calls may wait, as they do on a background host even after Stop.
	canBlock bool
	// simulated is cfg.Socket, if that is simulated.
	simulated *simulatedSocket

	// Output is where the endpoint builds its frames.
	Output  udp.Batcher
	writing sync.Mutex
	// attachments take the packets that are not for the socket. writing guards them.
	attachments []attachment
	mailbox     mailbox
	// Steer, unless nil, returns the drivers that must handle a datagram. Set it before Start.
	Steer func(datagram []byte) []*Driver

	// reading says that a step or a direct reader has the socket, and so the loop must stand by.
	reading bool
	// These belong to the goroutine that has the socket. received says that its pass has read
	// something, batches counts those in a row, and batchAt is when the last began.
	received bool
	batches  int
	batchAt  mono.Time

	running sync.WaitGroup
	// resume wakes the loop while it stands by.
	resume *time.Timer
	timers timerHold
	gates

	// sentAt is when a caller last flushed, unless a datagram has come since.
	sentAt mono.Time
	// unflushed counts the bytes that calls have queued since the last flush, and deferred says
	// that a goroutine is on its way to flush them.
	unflushed int
	deferred  bool

	// These method values are made once, to save allocations.
	onPackets  func([]udp.Packet)
	onDeferred func()
}

// Init prepares a zero Driver. It needs no lock.
func (d *Driver) Init(cfg Config) {
	d.cfg = cfg
	d.mode = cfg.Mode
	d.canBlock = cfg.Mode == Paused
	d.Output.Write = d.write
	d.onPackets = d.receive
	d.onDeferred = d.flushDeferred
	d.simulated, _ = cfg.Socket.(*simulatedSocket)
	if d.simulated != nil {
		d.simulated.driver = d
	}
	if cfg.Mode == Stepped {
		cfg.Socket.LeavePoller()
	}
}

// Socket returns the socket. It needs no lock.
func (d *Driver) Socket() udp.Socket { return d.cfg.Socket }

// Now reads the socket's clock. It needs no lock.
func (d *Driver) Now() mono.Time { return d.cfg.Socket.Now() }

// Simulated reports whether the socket is from [NewSimulatedSocket]. It needs no lock.
func (d *Driver) Simulated() bool { return d.simulated != nil }

// Mode returns the present mode.
func (d *Driver) Mode() Mode { return d.mode }

// CanBlock reports whether calls may wait: on a stepped or simulated host nothing would end the wait.
func (d *Driver) CanBlock() bool { return d.canBlock }

// Go has f run soon, without the lock. In the simulator that is later in the same instant, so
// that a seed still reproduces the run.
func (d *Driver) Go(f func()) {
	if d.simulated != nil {
		d.simulated.network.After(0, f)
	} else {
		go f()
	}
}

// Start has a stepped or paused driver run by itself from now on.
func (d *Driver) Start() {
	d.canBlock = d.simulated == nil
	if d.mode != Stepped && d.mode != Paused {
		return
	}
	if d.simulated != nil {
		d.mode = Simulated
		_, _ = d.simulated.Read(func(packets []udp.Packet) { d.feed(packets) }) // it never fails
		return
	}
	d.mode = Immediate
	d.resume = time.NewTimer(directPeriod)
	d.resume.Stop()
	d.running.Go(d.loop)
}

// Stop closes the socket and waits for the loop to end. The driver must not be locked.
func (d *Driver) Stop() error {
	d.Lock()
	d.setMode(Stopped)
	d.Unlock()
	d.writing.Lock() // a batch may be on its way out
	err := d.cfg.Socket.Close()
	d.writing.Unlock()
	d.running.Wait()
	return err
}

// Kick says that a call has left the endpoint with work, this many bytes more of it.
//
// A lone message is sent from its caller's goroutine, which is the soonest that it can leave. In a
// burst that would be a system call and a frame for each, so the rest is left to another
// goroutine, and gathers while that one starts.
func (d *Driver) Kick(bytes int) {
	switch d.mode {
	case Stepped, Stopped:
		return
	case Simulated:
		d.cfg.Socket.WakeAt(udp.Immediately)
		return
	case Paused:
		d.Start()
	}
	d.unflushed += bytes
	mayGather := d.unflushed < burstBytes
	if mayGather && (d.deferred || d.mode == Batched) {
		return
	}
	now := d.Now()
	if mayGather && now.Sub(d.sentAt) < burstGap {
		d.deferred = true
		go d.onDeferred()
		return
	}
	d.flushForCaller(now)
}

func (d *Driver) flushForCaller(now mono.Time) {
	d.detectSuspension(now)
	d.flush(now)
	d.sentAt = d.Now()
}

func (d *Driver) flushDeferred() {
	d.Lock()
	defer d.Unlock()
	d.deferred = false
	if d.mode != Stopped {
		d.flushForCaller(d.Now())
	}
}

// Step is one pass of a stepped or paused driver, which must not be locked. It does nothing in
// any other mode, or during another step.
func (d *Driver) Step() {
	d.Lock()
	if d.mode != Stepped && d.mode != Paused || d.reading {
		d.Unlock()
		return
	}
	d.cfg.Endpoint.OnStep(d.Now())
	d.reading = true
	err := d.pass()
	d.releaseSocket()
	d.Unlock()
	if err != nil {
		d.cfg.OnClosed()
	}
}

// Flush sends what is queued on a stepped driver, which must not be locked.
func (d *Driver) Flush() {
	d.Lock()
	defer d.Unlock()
	if d.mode == Stepped {
		d.flush(d.Now())
	}
}
