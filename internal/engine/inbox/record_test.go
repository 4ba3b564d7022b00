package inbox_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/tap"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

type events []recording.Event

func (e *events) Record(event *recording.Event) { *e = append(*e, *event) }

func deliveredAndRead(m recording.Message) events {
	return events{{Kind: recording.MessageDelivered, Message: m}, {Kind: recording.MessageRead, Message: m}}
}

func TestRecordingLeavesOutMessagesThatWereUnreadWhenItBegan(t *testing.T) {
	r := newRig(t)
	var recorded events
	r.arrive(2, wire.Reliable, "before")
	r.SetTap(tap.New(&recorded))
	r.arrive(2, wire.Reliable, "after")
	r.read()
	require.Len(t, recorded, 1)
	r.read()
	require.Equal(t, deliveredAndRead(recording.Message{Number: 1, Channel: 2, Mode: wire.Reliable, Bytes: len("after")}), recorded)
}

func TestRecordingHasAKeyedMessageAsTheApplicationSentIt(t *testing.T) {
	r := newRig(t)
	var recorded events
	r.SetTap(tap.New(&recorded))
	r.arrive(0, wire.Reliable, string(format.KeyHeader{Version: 1, Floor: 1, Key: 7}.Append(nil))+"value")
	r.read()
	require.Equal(t, deliveredAndRead(recording.Message{Number: 1, Mode: wire.Passive, Bytes: len("value")}), recorded)
}
