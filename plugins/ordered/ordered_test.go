package ordered_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/pool"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/ordered"
)

// end is one side of a channel. Messages are named as in the paper: r1, u2, p3.
type end struct {
	t testing.TB
	sequencing.Sequencer
	store     reassembly.Store
	signalled bool
	delivered []string
	sent      map[string]wire.Chunk
}

func newEnd(t testing.TB, size, spacing int) *end {
	e := &end{t: t, sent: map[string]wire.Chunk{}}
	e.store = reassembly.NewStore(1<<20, new(pool.Bytes), e)
	queue, factory := e.store.NewQueue(0), ordered.New(ordered.Config{Window: size, Acks: size / spacing})
	require.NoError(t, factory.Err)
	e.Sequencer = factory.New(sequencing.Params{Port: e, Queue: &queue})
	return e
}

func (e *end) Signal()      { e.signalled = true }
func (*end) Wake(mono.Time) {}
func (*end) Sending() bool  { return false }

func (e *end) Deliver(_ uint16, _ wire.Mode, data []byte) {
	e.delivered = append(e.delivered, string(data))
}

// send admits a message for each letter, and reports whether the window took all.
func (e *end) send(modes string) bool {
	for _, letter := range modes {
		mode := map[rune]wire.Mode{'r': wire.Reliable, 'u': wire.Unreliable, 'p': wire.Passive}[letter]
		label, ok := e.Admit(0, sequencing.Message{Mode: mode})
		if !ok {
			return false
		}
		require.Equal(e.t, mode != wire.Unreliable, label.Resend)
		name := fmt.Sprintf("%c%d", letter, label.ID)
		e.sent[name] = wire.Chunk{ID: label.ID, Dependency: label.Dependency, Mode: mode, Size: uint32(len(name)), Data: []byte(name)}
	}
	return true
}

func (e *end) receive(from *end, names ...string) {
	for _, name := range names {
		chunk, ok := from.sent[name]
		require.True(e.t, ok, name)
		require.NoError(e.t, e.Receive(0, &chunk))
	}
}

// signals returns the names of the new signals: s3 for a sentinel, a3 for an ack.
func (e *end) signals() (names []string) {
	for e.signalled {
		data, resend := e.AppendSignal(nil, 0)
		e.signalled = len(data) > 0
		if e.signalled {
			require.True(e.t, resend)
			name := fmt.Sprintf("%c%d", " as"[data[0]], data[3])
			e.sent[name], names = wire.Chunk{Signal: true, Data: data}, append(names, name)
		}
	}
	return names
}

func TestFigure8WindowAcksAdvanceTheSender(t *testing.T) {
	a, b := newEnd(t, 4, 2), newEnd(t, 4, 2)
	require.True(t, a.send("uruu"))
	require.False(t, a.send("r"))
	require.Equal(t, []string{"s3"}, a.signals())

	b.receive(a, "r1", "s3")
	require.Equal(t, []string{"a1"}, b.signals(), "s3 is not consumed")
	a.receive(b, "a1")
	require.True(t, a.send("r"))

	b.receive(a, "r4")
	require.Equal(t, []string{"a3"}, b.signals())
	b.receive(a, "u2", "u3")
	require.Equal(t, []string{"r1", "r4"}, b.delivered, "the receive window starts at 5")
	a.receive(b, "a3", "a1")
	require.True(t, a.send("rrr"))
	require.False(t, a.send("r"), "the transfer window is [4, 8)")
}

func TestFigure9AWindowOfSentinelsFreesTheFirst(t *testing.T) {
	a, b := newEnd(t, 24, 4), newEnd(t, 24, 4)
	for a.send("u") {
	}
	sentinels := a.signals()
	require.Equal(t, []string{"s3", "s7", "s11", "s15", "s19", "s23"}, sentinels)
	b.receive(a, "u0")
	b.receive(a, sentinels[:5]...)
	require.Empty(t, b.signals())
	b.receive(a, "s23")
	require.Equal(t, []string{"a3"}, b.signals())

	b.receive(a, "u3", "u7")
	require.Equal(t, []string{"u0", "u7"}, b.delivered, "a message can still follow its sentinel")
}

func TestFigure10DependencyIsDroppedBeyondTheWindow(t *testing.T) {
	a, b := newEnd(t, 4, 2), newEnd(t, 4, 2)
	a.send("rupr")
	b.receive(a, "r0", "r3")
	a.receive(b, b.signals()...)
	a.send("ppuu")
	for name, want := range map[string]uint16{"r0": 0, "u1": 1, "p2": 2, "r3": 3, "p4": 1, "p5": 2, "u6": 3, "u7": 0} {
		require.Equal(t, want, a.sent[name].Dependency, name)
	}
}

func TestFigure11ReliableMessageReleasesThoseBehindIt(t *testing.T) {
	for want, arrivals := range map[string][]string{"[r3 p4 u6]": {"r3", "p5"}, "[r3 p4 p5 u6]": {"p5", "r3"}} {
		a, b := newEnd(t, 4, 1), newEnd(t, 4, 1)
		a.send("rrr")
		b.receive(a, "r0", "r1", "r2")
		a.receive(b, b.signals()...)
		b.delivered = nil
		require.True(t, a.send("rppu"))

		b.receive(a, "u6", "p4")
		require.Empty(t, b.delivered)
		b.receive(a, arrivals...)
		require.Equal(t, want, fmt.Sprint(b.delivered))
	}
}

func TestSentinelNeverSkipsAReliableMessage(t *testing.T) {
	a, b := newEnd(t, 4, 2), newEnd(t, 4, 2)
	a.send("ruuu")
	b.receive(a, a.signals()...)
	require.Empty(t, b.signals())
	b.receive(a, "r0")
	require.Equal(t, []string{"r0"}, b.delivered)
	require.Equal(t, []string{"a1"}, b.signals())
}

func TestSentinelNeedsMoreThanOneAckAWindowToWaitForItsMessage(t *testing.T) {
	require.ErrorContains(t, ordered.New(ordered.Config{Window: 8, Acks: 1}).Err, "from 2 to 64")
}

func TestAckSpacingMustBeAPowerOfTwo(t *testing.T) {
	require.ErrorContains(t, ordered.New(ordered.Config{Window: 24, Acks: 8}).Err, "power of two")
}

func FuzzSignal(f *testing.F) {
	f.Add([]byte{1, 0, 0, 1})
	f.Add([]byte{2, 0, 0, 3, 0, 1})
	f.Fuzz(func(t *testing.T, signal []byte) {
		e := newEnd(t, 4, 2)
		e.send("rr")
		if err := e.Receive(0, &wire.Chunk{Signal: true, Data: signal}); err != nil {
			require.ErrorIs(t, err, wire.ErrMalformed)
		}
		require.Empty(t, e.delivered)
		require.False(t, e.send("rrrrr"), "no signal frees IDs that were never sent")
	})
}
