package transport

import (
	"sync"
	"sync/atomic"

	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A mailbox holds as much as a socket does, since it too may wait for a step.
	mailboxSize = udp.WantedBuffer
	// mailOverhead is about what is kept beside each datagram, so that tiny ones count too.
	mailOverhead = 96
)

// arrival is how a datagram reached the machine.
type arrival struct {
	from path.Route
	at   mono.Time
	ecn  byte
}

// mailbox holds copies of the datagrams that other hosts of a group have read for one.
// It is safe from any goroutine, and takes no memory while it is empty.
type mailbox struct {
	mu        sync.Mutex
	mail      *mail
	overflows atomic.Uint64
	// waking says that a goroutine is on its way to empty it.
	waking atomic.Bool
}

// mail is datagrams back to back, with the end and the arrival of each.
type mail struct {
	data     []byte
	ends     []int
	arrivals []arrival
}

var spareMail = sync.Pool{New: func() any { return new(mail) }}

// put drops and counts a datagram for which there is no room, as a socket does.
func (b *mailbox) put(datagram []byte, a arrival) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.mail == nil {
		b.mail = spareMail.Get().(*mail)
	}
	m := b.mail
	if len(m.data)+len(datagram)+(len(m.ends)+1)*mailOverhead > mailboxSize {
		b.overflows.Add(1)
		return
	}
	m.data = append(m.data, datagram...)
	m.ends, m.arrivals = append(m.ends, len(m.data)), append(m.arrivals, a)
}

// drain empties the mailbox, and lends each datagram to yield, oldest first.
func (b *mailbox) drain(yield func([]byte, arrival) bool) {
	b.mu.Lock()
	m := b.mail
	b.mail = nil
	b.mu.Unlock()
	if m == nil {
		return
	}
	start := 0
	for i, end := range m.ends {
		if !yield(m.data[start:end:end], m.arrivals[i]) {
			break
		}
		start = end
	}
	m.data, m.ends, m.arrivals = m.data[:0], m.ends[:0], m.arrivals[:0]
	spareMail.Put(m)
}

// forward may be called by another host, which holds its own lock and so must not take this one's.
func (h *Host) forward(datagram []byte, a arrival) {
	h.mailbox.put(datagram, a)
	if h.mailbox.waking.CompareAndSwap(false, true) {
		h.driver.spawn(h.onMail)
	}
}

// onMail has a host that runs by itself empty its mailbox. Any other does so when it next steps.
func (h *Host) onMail() {
	h.mu.Lock()
	defer h.unlock()
	h.mailbox.waking.Store(false)
	if d, ok := h.driver.(*socketDriver); !ok || d.timer != nil {
		h.feedMailbox(h.driver.now())
		h.driver.kick(0)
	}
}

func (h *Host) feedMailbox(now mono.Time) {
	for datagram, a := range h.mailbox.drain {
		h.endpoint.HandleDatagram(now, min(a.at, now), datagram, a.from, a.ecn)
	}
}
