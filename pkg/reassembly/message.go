package reassembly

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// A message gets its full buffer once 1/allocateDivisor of it has arrived. Until then its
	// claimed size is not trusted, so a peer cannot make the receiver allocate much more than it
	// sends.
	allocateDivisor = 16
	// A message may have spareGaps gaps, plus one for each bytesPerGap. A correct sender's gaps are
	// whole frames apart, so it stays far below that.
	bytesPerGap = 256
	spareGaps   = 4
	stashHeader = 8
)

// Message is a message in a [Queue], whole or in part.
type Message struct {
	queue *Queue
	// older and newer link the messages that may be evicted. A held message is its own older,
	// since a flag would put the struct in the next size class.
	older, newer *Message
	id           uint64
	// data is the message. While stashing, it is a log of the fragments instead.
	data []byte
	// have holds the received ranges. It is nil while they are a prefix of the message.
	have           *seqnum.Ranges
	size, received uint32
	dependency     uint16
	mode           wire.Mode
	stashing       bool
	// The message as a node of its queue's index. count is the size of its subtree.
	count       uint32
	left, right *Message
}

func (m *Message) isHeld() bool { return m.older == m }

// ID returns the ID that the message was added under.
func (m *Message) ID() uint64 { return m.id }

// Mode returns the mode of its chunks.
func (m *Message) Mode() wire.Mode { return m.mode }

// Dependency returns the dependency of its chunks.
func (m *Message) Dependency() uint16 { return m.dependency }

// Size returns the length of the whole message.
func (m *Message) Size() int { return int(m.size) }

// Received returns how many of its bytes have come.
func (m *Message) Received() int { return int(m.received) }

// Complete reports whether all of them have.
func (m *Message) Complete() bool { return m.received == m.size }

// Missing returns the first run of missing bytes at or after an offset. Its
// length is zero if there is none.
func (m *Message) Missing(from int) (offset, length int) {
	gap := seqnum.Range{Start: uint64(from), End: uint64(m.size)}
	if m.have == nil {
		gap.Start = max(gap.Start, uint64(m.received))
	} else {
		gap, _ = m.have.FirstGap(gap)
	}
	return int(gap.Start), int(max(gap.End, gap.Start) - gap.Start)
}

func (m *Message) write(memory Memory, offset uint32, fragment []byte) error {
	if uint64(offset)+uint64(len(fragment)) > uint64(m.size) {
		return ErrInconsistent
	}
	if m.cancelled() {
		return nil
	}
	if len(fragment) == 0 && offset == m.size && !m.Complete() {
		m.cancel(memory)
		return nil
	}
	if !m.mark(offset, uint32(len(fragment))) && m.data != nil {
		return nil
	}
	if m.have != nil && m.have.Len() > spareGaps+m.Size()/bytesPerGap {
		return ErrShredded
	}
	if m.data == nil || m.stashing {
		if (len(m.data)+len(fragment))*allocateDivisor < m.Size() {
			m.stash(memory, offset, fragment)
			return nil
		}
		m.unstash(memory)
	}
	copy(m.data[offset:], fragment)
	return nil
}

func (m *Message) cancel(memory Memory) {
	if m.data != nil {
		memory.Put(m.data)
	}
	m.data, m.have = nil, nil
	m.received = m.size
}

func (m *Message) cancelled() bool { return m.data == nil && m.size > 0 && m.Complete() }

// mark records the arrival of some bytes, and reports whether any are new.
func (m *Message) mark(offset, length uint32) bool {
	before := m.received
	if m.have == nil && offset <= m.received {
		m.received = max(m.received, offset+length)
		return m.received > before
	}
	if m.have == nil {
		m.have = new(seqnum.Ranges)
		m.have.Add(seqnum.Range{End: uint64(m.received)})
	}
	m.received += uint32(m.have.Add(seqnum.Range{Start: uint64(offset), End: uint64(offset + length)}))
	return m.received > before
}

func (m *Message) stash(memory Memory, offset uint32, fragment []byte) {
	if need := len(m.data) + stashHeader + len(fragment); need > cap(m.data) {
		larger := append(memory.Get(2 * need)[:0], m.data...)
		if m.data != nil {
			memory.Put(m.data)
		}
		m.data = larger
	}
	m.stashing = true
	m.data = binary.BigEndian.AppendUint32(m.data, offset)
	m.data = binary.BigEndian.AppendUint32(m.data, uint32(len(fragment)))
	m.data = append(m.data, fragment...)
}

// unstash gives the message its full buffer.
func (m *Message) unstash(memory Memory) {
	stash := m.data
	m.data, m.stashing = memory.Get(m.Size()), false
	if stash == nil {
		return
	}
	for r := wire.NewReader(stash); r.Len() > 0; {
		offset := r.Uint(4)
		copy(m.data[offset:], r.Bytes(int(r.Uint(4))))
	}
	memory.Put(stash)
}
