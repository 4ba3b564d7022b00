package inbox_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/wire"
)

// offer reports whether a keyed message is delivered.
func (r *rig) offer(channel uint16, h format.KeyHeader) bool {
	r.arrive(channel, wire.Passive, string(h.Append(nil))+"value")
	if r.Len() == 0 {
		return false
	}
	data, _ := r.read()
	require.Equal(r.t, "value", data)
	return true
}

func TestOnlyANewerValueOfAKeyIsDelivered(t *testing.T) {
	r := newRig(t)
	require.True(t, r.offer(0, format.KeyHeader{Version: 3, Floor: 1, Key: 7}))
	require.False(t, r.offer(0, format.KeyHeader{Version: 3, Floor: 1, Key: 7}), "a repeat")
	require.False(t, r.offer(0, format.KeyHeader{Version: 1, Floor: 1, Key: 7}), "an older one")
	require.True(t, r.offer(0, format.KeyHeader{Version: 2, Floor: 1, Key: 8}), "another key")
	require.True(t, r.offer(1, format.KeyHeader{Version: 1, Floor: 1, Key: 7}), "another channel")
	require.Equal(t, []byte{0b011}, r.Receipt(format.Versions{First: 2, Bitmap: []byte{0}}).Bitmap)

	require.True(t, r.offer(0, format.KeyHeader{Version: 9, Floor: 9, Key: 9}))
	require.False(t, r.offer(0, format.KeyHeader{Version: 1, Floor: 1, Key: 7}), "below the floor, and forgotten")
	require.Equal(t, []byte{0b1000_0000}, r.Receipt(format.Versions{First: 2, Bitmap: []byte{0}}).Bitmap)
	require.Zero(t, r.lent)
	require.Zero(t, r.Store.Held())
}

func TestMalformedOrOversizeKeyedMessageIsDropped(t *testing.T) {
	r := newRig(t)
	header := string(format.KeyHeader{Version: 1, Floor: 1}.Append(nil))
	for _, data := range []string{header[:2], header[:3], header[:3] + "\x01\x00", header + string(make([]byte, 1001))} {
		r.arrive(0, wire.Reliable, data)
	}
	require.Zero(t, r.Len())
	require.Zero(t, r.Store.Held())
}

func TestPeerThatNeverRaisesItsFloorTakesBoundedMemory(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	r, before := newRig(t), heap()
	for key := range uint64(600_000) {
		r.offer(uint16(key/150_000), format.KeyHeader{Version: 1, Floor: 1, Key: key})
	}
	require.Less(t, heap()-before, int64(12<<20))
	runtime.KeepAlive(r)
}
