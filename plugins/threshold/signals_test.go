package threshold_test

import (
	"cmp"
	"encoding/binary"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/threshold"
)

const allowance = 64 << 10

// bench plays the engine to one channel, whose IDs start from 0 both ways.
type bench struct {
	sequencing.Sequencer
	store       reassembly.Store
	now, wakeAt mono.Time
	delivered   int
	messages    []*kept
}

type kept struct {
	size    int
	repairs [][2]int
	fates   []bool
}

func (k *kept) Settle(arrived bool) { k.fates = append(k.fates, arrived) }
func (k *kept) Repair(offset, length int) bool {
	k.repairs = append(k.repairs, [2]int{offset, length})
	return true
}

func newBench(cfg threshold.Config) *bench {
	b := &bench{now: mono.Start}
	b.store = reassembly.NewStore(allowance, b, b)
	b.Sequencer = threshold.New(cfg).New(sequencing.Params{Port: b, Queue: new(b.store.NewQueue(0)), RTT: new(rtt.New())})
	return b
}

func (*bench) Signal()                             {}
func (*bench) Sending() bool                       { return false }
func (b *bench) Wake(at mono.Time)                 { b.wakeAt = at }
func (*bench) Get(n int) []byte                    { return make([]byte, n) }
func (*bench) Put([]byte)                          {}
func (b *bench) Deliver(uint16, wire.Mode, []byte) { b.delivered++ }

func (b *bench) admit(mode wire.Mode, size int) {
	k := &kept{size: size}
	if _, ok := b.Admit(b.now, sequencing.Message{Mode: mode, Size: size, Handle: k}); ok {
		b.messages = append(b.messages, k)
	}
}

func (b *bench) hear(signal string) error {
	return b.Receive(b.now, &wire.Chunk{Signal: true, Data: []byte(signal)})
}

func (b *bench) fragment(t *testing.T, c wire.Chunk, length int) {
	c.Data = make([]byte, length)
	require.NoError(t, b.Receive(b.now, &c))
}

func (b *bench) wake() {
	if b.wakeAt != 0 {
		b.now, b.wakeAt = b.wakeAt, 0
		b.OnTimer(b.now)
	}
}

func (b *bench) signals() (all []string) {
	for {
		signal, _ := b.AppendSignal(nil, b.now)
		if len(signal) == 0 {
			return all
		}
		all = append(all, string(signal))
	}
}

func TestNackComesAtTheUrgencyThresholdOldestFirst(t *testing.T) {
	b := newBench(threshold.Config{Urgency: 4})
	b.fragment(t, wire.Chunk{ID: 0, Size: 100, Offset: 10}, 20)
	for offset := range uint32(4) {
		require.Empty(t, b.signals())
		b.fragment(t, wire.Chunk{ID: 2, Size: 100, Offset: offset, Dependency: 1}, 1)
	}
	require.Equal(t, []string{"\x02\x00\x00\x02\x00\x00\x00\x00" + "\x00\x00\x0a" + "\x00\x14\x46" + "\x01\x00\x00"}, b.signals())
}

func TestOnlyANewerMessageThanTheNewestIsNew(t *testing.T) {
	b := newBench(threshold.Config{Urgency: 1})
	for _, offset := range []uint32{0, 50, 20} {
		b.fragment(t, wire.Chunk{ID: 0, Size: 100, Offset: offset}, 10)
	}
	require.Empty(t, b.signals(), "fragments of the newest message end no first pass")
	b.fragment(t, wire.Chunk{ID: 1, Size: 100, Dependency: 1}, 10)
	require.Len(t, b.signals(), 1)
}

func TestCoefficientOneNeverAsksForARepair(t *testing.T) {
	b := newBench(threshold.Config{Coefficient: new(1.0)})
	b.fragment(t, wire.Chunk{ID: 0, Mode: wire.Passive, Size: 1000}, 999)
	b.fragment(t, wire.Chunk{ID: 2, Mode: wire.Passive, Size: 10}, 10)
	require.NoError(t, b.hear("\x03\x00\x00\x04\x00\x01"))
	require.Equal(t, []string{"\x01\x00\x00\x00" + "\x00\x02\x01\x01"}, b.signals(), "just a report")
	require.Equal(t, 1, b.delivered)
}

func TestMessagesBeyondTheWindowAreIgnored(t *testing.T) {
	b := newBench(threshold.Config{Window: 4})
	b.fragment(t, wire.Chunk{ID: 4, Size: 10}, 5)
	require.Zero(t, b.store.Held())
	b.fragment(t, wire.Chunk{ID: 3, Size: 10}, 5)
	require.NotZero(t, b.store.Held())
	for range 5 {
		b.admit(wire.Reliable, 1)
	}
	require.Len(t, b.messages, 4)
}

func TestEvictedMessageIsNackedAndGivenUp(t *testing.T) {
	b := newBench(threshold.Config{Urgency: 1})
	b.fragment(t, wire.Chunk{ID: 0, Mode: wire.Passive, Size: 30_000}, 20_000)
	b.fragment(t, wire.Chunk{ID: 1, Mode: wire.Reliable, Size: 10}, 10)
	b.fragment(t, wire.Chunk{ID: 2, Mode: wire.Passive, Size: 30_000}, 30_000)
	require.Equal(t, []string{"\x02\x00\x00\x02\x00\x00\x00\x00" + "\x00\x00\x00"}, b.signals())
	require.NoError(t, b.hear("\x04\x00\x00\x00"))
	require.Equal(t, 2, b.delivered)

	b.fragment(t, wire.Chunk{ID: 3, Mode: wire.Passive, Size: 30_000}, 30_000)
	require.Equal(t, []string{"\x01\x00\x00\x00" + "\x00\x01\x02\x01"}, b.signals(), "the unread message leaves no room")
}

func TestSenderRetransmitsOnlyWhatItsCoefficientAllows(t *testing.T) {
	b := newBench(threshold.Config{})
	for _, mode := range []wire.Mode{wire.Unreliable, wire.Passive, wire.Reliable} {
		b.admit(mode, 100)
	}
	const nack = "\x02\x00\x00\x03\x00\x00\x00\x00" + "\x00\x00\x05" + "\x01\x00\x00" + "\x01\x00\x00"
	require.NoError(t, b.hear(nack))
	require.NoError(t, b.hear(nack))
	require.Equal(t, []string{"\x04\x00\x00\x00\x00\x00\x01"}, b.signals())
	require.Empty(t, append(b.messages[0].repairs, b.messages[1].repairs...))
	require.Equal(t, [][2]int{{0, 100}}, b.messages[2].repairs, "the second nack was stale")

	for range 2 {
		b.wake()
	}
	require.Equal(t, []string{"\x03\x00\x00\x03\x01\x01"}, b.signals())
	require.NoError(t, b.hear("\x02\x00\x00\x03\x01\x00\x00\x02"+"\x00\x00\x00"))
	require.Len(t, b.messages[2].repairs, 2, "a nack that has seen the mark is fresh")
}

func TestPeerCannotShredAMessageIntoRepairs(t *testing.T) {
	const size = 10_000
	b := newBench(threshold.Config{})
	b.admit(wire.Reliable, size)
	for offset := range uint64(size) {
		require.NoError(t, b.hear("\x02\x00\x00\x01\x00\x00\x00\x00\x00"+string(binary.AppendUvarint(nil, offset))+"\x01"))
	}
	require.Len(t, b.messages[0].repairs, size/256+1)
}

func TestUnansweredMarksSlowDown(t *testing.T) {
	b := newBench(threshold.Config{})
	b.admit(wire.Reliable, 1)
	for range 10 {
		b.wake()
	}
	require.Equal(t, time.Second, b.wakeAt.Sub(b.now))
}

func TestLongSignalsAreSplit(t *testing.T) {
	// Every other message of the first half arrives, and none of the second.
	const half = 600
	sender, receiver := newBench(threshold.Config{}), newBench(threshold.Config{})
	for id := range uint32(half) {
		sender.admit([]wire.Mode{wire.Unreliable, wire.Reliable}[id%2], 0)
		if id%2 == 1 {
			receiver.fragment(t, wire.Chunk{ID: id, Dependency: 2}, 0)
			receiver.store.Release(wire.Reliable, 0)
		}
	}
	for range half {
		sender.admit(wire.Reliable, 1)
	}
	sender.wake()
	require.NoError(t, receiver.hear(sender.signals()[0]))

	for _, signal := range receiver.signals() {
		require.LessOrEqual(t, len(signal), sequencing.MaxSignal)
		require.NoError(t, sender.hear(signal))
	}
	for id, k := range sender.messages {
		if id < half {
			require.Equal(t, []bool{id%2 == 1}, k.fates, "message %d", id)
		} else {
			require.Len(t, k.repairs, 1, "message %d", id)
		}
	}
}

func TestProtocolViolationsEndTheConnection(t *testing.T) {
	for name, signal := range map[string]string{
		"an empty signal":               "",
		"a report of what was not sent": "\x01\x00\x00\x00\x02",
		"a nack past the message's end": "\x02\x00\x00\x01\x00\x00\x00\x00\x00\x60\x05",
		"a nack from the future":        "\x02\x00\x00\x02\x00\x00\x00\x00",
		"a nack for a mark not sent":    "\x02\x00\x00\x01\x01\x00\x00\x00",
		"a mark beyond the window":      "\x03\x10\x00\x00\x00\x01",
		"half an ID":                    "\x04\x00",
	} {
		b := newBench(threshold.Config{})
		b.admit(wire.Reliable, 100)
		require.ErrorIs(t, b.hear(signal), wire.ErrMalformed, name)
	}
}

// The input is a series of steps, each an action's byte and what that needs.
func FuzzPeer(f *testing.F) {
	f.Add([]byte("\x00\x0b\x02\x00\x00\x03\x00\x00\x00\x00\x00\x00\x05\x02\x00\x06\x01\x00\x00\x00\x01\x02"))
	f.Add([]byte("\x01\x02\x00\x40\x10\x10\x01\x02\x00\x06\x03\x00\x00\x05\x02\x01\x00\x04\x04\x00\x00\x00\x03\x01"))
	f.Fuzz(func(t *testing.T, script []byte) {
		b := newBench(threshold.Config{Window: 8})
		for i := range 6 {
			b.admit(wire.Mode(i%3), 200*i)
		}
		var err error
		for r := wire.NewReader(script); r.Len() > 0 && err == nil; {
			switch r.Byte() % 4 {
			case 0:
				err = b.hear(string(r.Prefixed()))
			case 1:
				c := wire.Chunk{ID: r.Uint(1), Mode: wire.Mode(r.Byte() % 3), Size: r.Uint(1) * 100}
				c.Offset = min(r.Uint(1)*100, c.Size)
				c.Data, c.Dependency = make([]byte, min(r.Uint(1)*100, c.Size-c.Offset)), uint16(r.Byte())
				err = b.Receive(b.now, &c)
			case 2:
				b.wake()
				require.False(t, b.wakeAt.Due(b.now))
			case 3:
				b.admit(wire.Mode(r.Byte()%3), 1000)
			}
			for _, signal := range b.signals() {
				require.LessOrEqual(t, len(signal), sequencing.MaxSignal)
			}
		}
		for _, k := range b.messages {
			require.LessOrEqual(t, len(k.fates), 1)
			for _, repair := range k.repairs {
				require.True(t, repair[0] >= 0 && repair[1] >= 0 && repair[0]+repair[1] <= k.size, "repair %v of %d bytes", repair, k.size)
			}
		}
	})
}

// idle is a handle that records nothing.
type idle struct{}

func (idle) Settle(bool)          {}
func (idle) Repair(int, int) bool { return true }

func TestSteadyStateAllocatesNothing(t *testing.T) {
	sender, receiver := newBench(threshold.Config{}), newBench(threshold.Config{})
	chunk, signal := new(wire.Chunk), make([]byte, 0, sequencing.MaxSignal)
	var err error
	require.Zero(t, testing.AllocsPerRun(1000, func() {
		label, _ := sender.Admit(sender.now, sequencing.Message{Handle: idle{}})
		*chunk = wire.Chunk{ID: label.ID, Dependency: label.Dependency}
		err = cmp.Or(err, receiver.Receive(receiver.now, chunk))
		receiver.store.Release(wire.Reliable, 0)
		*chunk = wire.Chunk{Signal: true}
		chunk.Data, _ = receiver.AppendSignal(signal, receiver.now)
		err = cmp.Or(err, sender.Receive(sender.now, chunk))
	}))
	require.NoError(t, err)
	require.Equal(t, 1001, receiver.delivered)
}
