package kit

import (
	"bytes"
	"encoding/binary"

	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/wire"
)

// numberSize is the start of a message that says which one it is.
const numberSize = 4

// Mail writes the messages for one direction of one channel, and names the promise
// that a wrong delivery breaks.
type Mail struct {
	run     *Run
	ordered bool
	letters []letter
	// passed is one more than the newest message of an ordered channel.
	passed int
	// Sent and Delivered count messages by mode.
	Sent, Delivered [3]int
}

type letter struct {
	size    int
	mode    wire.Mode
	arrived bool
}

// NewMail returns the mail of a channel, which may promise order.
func NewMail(r *Run, ordered bool) *Mail { return &Mail{run: r, ordered: ordered} }

// Write returns the next message. A size too small for its number is raised, except
// that a reliable message may be empty.
func (m *Mail) Write(mode wire.Mode, size int) []byte {
	if size > 0 || mode != wire.Reliable {
		size = max(size, numberSize)
	}
	m.letters = append(m.letters, letter{size: size, mode: mode})
	m.Sent[mode]++
	return simtest.Numbered(len(m.letters)-1, size)
}

// WriteAny returns the next message, of any mode. Most share a frame, and some take
// several.
func (m *Mail) WriteAny() (wire.Mode, []byte) {
	random := m.run.Rand
	mode, limits := wire.Mode(random.IntN(3)), [...]int{1, 30, 30, 200, 200, 200, 1500, 5000}
	return mode, m.Write(mode, random.IntN(limits[random.IntN(len(limits))]))
}

// Awaiting returns how many reliable messages have not arrived.
func (m *Mail) Awaiting() int { return m.Sent[wire.Reliable] - m.Delivered[wire.Reliable] }

// Read takes a message that has been delivered.
func (m *Mail) Read(mode wire.Mode, data []byte) {
	n := m.identify(data)
	l := &m.letters[n]
	if mode != l.mode || !bytes.Equal(data, simtest.Numbered(n, l.size)) {
		m.run.Fail(Whole, "message %d, %v and of %d bytes, arrived as another, %v and of %d", n, l.mode, l.size, mode, len(data))
	}
	if l.arrived {
		m.run.Fail(Once, "%v message %d arrived twice", mode, n)
	}
	l.arrived = true
	m.Delivered[mode]++
	m.run.Note(uint64(n))
	if m.ordered {
		m.checkOrder(n)
	}
}

// identify matches an empty message to the oldest that is awaited, or else treats it as a duplicate
// of the last one.
func (m *Mail) identify(data []byte) int {
	n := -1
	if len(data) >= numberSize {
		n = int(int32(binary.BigEndian.Uint32(data)))
	}
	for i := 0; len(data) == 0 && i < len(m.letters) && (n < 0 || m.letters[n].arrived); i++ {
		if m.letters[i].size == 0 {
			n = i
		}
	}
	if n < 0 || n >= len(m.letters) {
		m.run.Fail(Whole, "a message of %d bytes arrived that was never sent", len(data))
	}
	return n
}

func (m *Mail) checkOrder(n int) {
	if n < m.passed {
		m.run.Fail(InOrder, "message %d arrived after message %d", n, m.passed-1)
	}
	for ; m.passed < n; m.passed++ {
		if m.letters[m.passed].mode == wire.Reliable {
			m.run.Fail(InOrder, "message %d arrived before reliable message %d", n, m.passed)
		}
	}
	m.passed++
}
