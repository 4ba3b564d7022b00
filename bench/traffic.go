package main

import (
	"encoding/binary"
	"log"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// session holds both ends of some connections, in no matching order.
type session struct {
	listener         Listener
	clients, servers []Conn
}

// connect opens n connections to l by way of addr.
func connect(p Peer, l Listener, addr netip.AddrPort, mode Mode, n int) session {
	servers := make(chan []Conn)
	go func() { servers <- acceptAll(l, n) }()
	clients := dialAll(p, addr, mode, n)
	return session{l, clients, <-servers}
}

func (s session) close() {
	for _, c := range slices.Concat(s.clients, s.servers) {
		_ = c.Close() // the trial is over
	}
	_ = s.listener.Close()
}

// dialAll greets the server on n connections, a few at a time so that no accept
// queue overflows.
func dialAll(p Peer, addr netip.AddrPort, mode Mode, n int) []Conn {
	conns := make([]Conn, n)
	for batch := range slices.Chunk(conns, 16) {
		var dials sync.WaitGroup
		for i := range batch {
			dials.Go(func() {
				hello := []byte{0}
				batch[i] = must(p.Dial(addr, mode))
				check(batch[i].Send(hello))
				must(batch[i].Recv(hello))
			})
		}
		dials.Wait()
	}
	return conns
}

func acceptAll(l Listener, n int) []Conn {
	conns, hello := make([]Conn, n), []byte{0}
	for i := range conns {
		conns[i] = must(l.Accept())
		must(conns[i].Recv(hello))
		check(conns[i].Send(hello))
	}
	return conns
}

// stamp starts a message with its sequence number and the time it was made.
func stamp(msg []byte, seq int, at time.Duration) {
	binary.LittleEndian.PutUint64(msg, uint64(seq))
	binary.LittleEndian.PutUint64(msg[8:], uint64(at))
}

// receive handles messages until c closes, checking their size and order.
func receive(c Conn, size int, handle func(msg []byte)) {
	buf := make([]byte, size)
	for want := uint64(0); ; want++ {
		n, err := c.Recv(buf)
		if err != nil {
			return
		}
		if seq := binary.LittleEndian.Uint64(buf); n != size || seq != want {
			log.Fatalf("got message %d of %d bytes, want message %d of %d", seq, n, want, size)
		}
		handle(buf)
	}
}

// flood sends as fast as the peer allows until s closes, counting deliveries.
func flood(s session, size int) *atomic.Int64 {
	delivered := new(atomic.Int64)
	go receive(s.servers[0], size, func([]byte) { delivered.Add(1) })
	go func() {
		msg := make([]byte, size)
		for seq := 1; s.clients[0].Send(msg) == nil; seq++ {
			stamp(msg, seq, 0)
		}
	}()
	return delivered
}

func floodLoopback(p Peer, mode Mode, size int) (messages float64, used usage) {
	l := must(p.Listen(mode, 1))
	s := connect(p, l, l.Addr(), mode, 1)
	defer s.close()
	delivered := flood(s, size)
	time.Sleep(300 * time.Millisecond)
	return countFor(delivered, 3*time.Second)
}

func countFor(counter *atomic.Int64, d time.Duration) (count float64, used usage) {
	before, first := readUsage(), counter.Load()
	time.Sleep(d)
	count = float64(counter.Load() - first)
	if count == 0 {
		log.Fatal("nothing delivered")
	}
	return count, before.since()
}

// A load is conns connections that each send size bytes, hz times a second.
type load struct{ conns, size, hz int }

// traffic is a set of fixed-rate flows whose phases are spread over the period.
// Flows go on sending after the measured window, so that its last messages are
// not left to a retransmission timer.
type traffic struct {
	period, from, until time.Duration
	size                int             // bytes per message
	warmup, measured    int             // messages per flow
	delays              []time.Duration // measured slots per flow
	delivered, missing  atomic.Int64
	mu                  sync.RWMutex // wait takes it to stop the recording
	stopped             atomic.Bool
}

func newTraffic(l load, warmup, window time.Duration) *traffic {
	period := time.Second / time.Duration(l.hz)
	t := &traffic{period: period, size: l.size, warmup: int(warmup / period), measured: int(window / period)}
	t.delays = slices.Repeat([]time.Duration{time.Hour}, l.conns*t.measured) // undelivered counts as an hour
	t.missing.Store(int64(len(t.delays)))
	return t
}

func (t *traffic) start(senders, receivers []Conn) {
	begin := now() + 50*time.Millisecond
	t.from = begin + time.Duration(t.warmup)*t.period
	t.until = t.from + time.Duration(t.measured)*t.period
	for i := range senders {
		go t.send(senders[i], begin+t.period*time.Duration(i)/time.Duration(len(senders)))
	}
	for i := range receivers {
		go t.record(receivers[i], t.delays[i*t.measured:][:t.measured])
	}
}

func (t *traffic) send(c Conn, due time.Duration) {
	msg := make([]byte, t.size)
	for seq := 0; seq < t.warmup+t.measured || !t.stopped.Load(); seq, due = seq+1, due+t.period {
		made := due // when Send has held us up, that wait counts as latency
		if wait := due - now(); wait > 0 {
			time.Sleep(wait)
			made = now()
		}
		stamp(msg, seq, made)
		if c.Send(msg) != nil {
			return
		}
	}
}

func (t *traffic) record(c Conn, delays []time.Duration) {
	slot := -t.warmup
	receive(c, t.size, func(msg []byte) {
		t.delivered.Add(1)
		t.mu.RLock()
		defer t.mu.RUnlock()
		if slot >= 0 && slot < len(delays) && !t.stopped.Load() {
			delays[slot] = now() - time.Duration(binary.LittleEndian.Uint64(msg[8:]))
			t.missing.Add(-1)
		}
		slot++
	})
}

// wait gives stragglers ten seconds, stops the flows and returns the delays.
func (t *traffic) wait() []time.Duration {
	for t.missing.Load() > 0 && now() < t.until+10*time.Second {
		time.Sleep(20 * time.Millisecond)
	}
	t.mu.Lock()
	t.stopped.Store(true)
	t.mu.Unlock()
	time.Sleep(300 * time.Millisecond) // let the last packets be acknowledged
	return t.delays
}
