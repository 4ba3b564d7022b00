package inbox_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/inbox"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

const buffer = 64 << 10

// rig is an inbox and its memory, which spoils a buffer that comes back.
type rig struct {
	inbox.Inbox
	t    *testing.T
	lent int
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t}
	r.Init(&inbox.Shared{Buffers: r, MaxMessage: 1000, HighPriority: make([]bool, 4)})
	r.Open(buffer, credit.NewReceiver(buffer, 1000, true), format.MaxVersions)
	return r
}

func (r *rig) Get(n int) []byte {
	r.lent++
	return make([]byte, n)
}

func (r *rig) Put(b []byte) {
	r.lent--
	clear(b)
}

func (r *rig) arrive(channel uint16, mode wire.Mode, data string) {
	q := r.Store.NewQueue(channel)
	require.NoError(r.t, q.DeliverChunk(&wire.Chunk{Mode: mode, Size: uint32(len(data)), Data: []byte(data)}))
}

func (r *rig) read() (data string, freed bool) {
	var m inbox.Message
	freed = r.Read(r.Next(), &m, nil)
	return string(m.Data), freed
}

func (r *rig) report() format.Report {
	report := r.Credit.Announce(1)
	return report
}

func TestMessagesAreReadInOrderIntoTheCallersBuffer(t *testing.T) {
	r := newRig(t)
	r.arrive(3, wire.Passive, "first")
	r.arrive(1, wire.Reliable, "second")
	require.Equal(t, 2, r.Len())

	var m inbox.Message
	space := []byte("........")
	require.True(t, r.Read(r.Next(), &m, space))
	require.Equal(t, inbox.Message{Channel: 3, Mode: wire.Passive, Data: []byte("first")}, m)
	require.Equal(t, "first...", string(space))
	require.True(t, r.Read(r.Next(), &m, nil))
	require.Equal(t, inbox.Message{Channel: 1, Mode: wire.Reliable, Data: []byte("second")}, m)

	require.Equal(t, uint32(1), r.Credit.Reliables())
	require.Zero(t, r.lent)
	require.Zero(t, r.Store.Held())
}

func TestReadableIsReportedOnceWhenTheInboxStopsBeingEmpty(t *testing.T) {
	r := newRig(t)
	for range 2 {
		require.False(t, r.PollReadable())
		r.arrive(0, wire.Reliable, "a")
		r.arrive(0, wire.Reliable, "b")
		require.True(t, r.PollReadable())
		r.arrive(0, wire.Reliable, "c")
		require.False(t, r.PollReadable())
		for range 3 {
			r.read()
		}
	}
}

func TestReadingBecomesCreditForThePeer(t *testing.T) {
	r := newRig(t)
	r.arrive(0, wire.Reliable, "kept")
	r.arrive(0, wire.Unreliable, "expendable")
	require.Equal(t, format.Report{Grant: buffer - 2*reassembly.Cost(10)}, r.report())
	r.read()
	r.read()
	require.Equal(t, format.Report{Grant: buffer + reassembly.Cost(4), Reads: 2}, r.report())
}

func TestBundleIsReadEntryByEntryAndFreedAfterTheLast(t *testing.T) {
	const bundle = format.BundleMark + "\x01a\x02bc\x00"
	r := newRig(t)
	r.arrive(0, wire.Reliable, bundle)
	for i, want := range []string{"a", "bc", ""} {
		require.Equal(t, 1, r.Len())
		data, freed := r.read()
		require.Equal(t, want, data)
		require.Equal(t, i == 2, freed)
	}
	require.Equal(t, uint32(1), r.Credit.Reliables())
	require.Equal(t, format.Report{Grant: buffer + reassembly.Cost(len(bundle)), Reads: 3}, r.report())
}

func TestEmptyMessageAndUnreliableLookalikeAreNoBundles(t *testing.T) {
	r := newRig(t)
	for mode, want := range map[wire.Mode]string{wire.Reliable: "", wire.Unreliable: format.BundleMark + "\x01a"} {
		r.arrive(0, mode, want)
		data, freed := r.read()
		require.Equal(t, want, data)
		require.True(t, freed)
	}
}

func TestCloseKeepsOnlyWhatWasDelivered(t *testing.T) {
	r := newRig(t)
	r.arrive(0, wire.Reliable, "whole")
	q := r.Store.NewQueue(0)
	_, err := q.Add(1, &wire.Chunk{Size: 100, Data: []byte("part")})
	require.NoError(t, err)

	r.Close()
	data, freed := r.read()
	require.Equal(t, "whole", data)
	require.False(t, freed, "there is no peer to give credit to")
	require.Zero(t, r.Len())
	require.Zero(t, r.Store.Held())
}
