package fault_test

import (
	"encoding/binary"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/pool"
	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/congestion/breaker"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/fixedwidth"
	"github.com/porous-go/porous/plugins/fourway"
	"github.com/porous-go/porous/plugins/ordered"
)

func TestRaisedErrorIsTheCauseUnchanged(t *testing.T) {
	require.Same(t, fault.ErrTimeout, parttest.Fault(func() { fault.Raise(fault.ErrTimeout) }))
}

func TestBreachNamesThePluginAndItsSlot(t *testing.T) {
	cause := parttest.Fault(func() { fault.Breach(fixedwidth.New(fixedwidth.Config{}), "it wrote %d bytes", 7) })
	require.ErrorIs(t, cause, fault.ErrPlugin)
	require.EqualError(t, cause, "a plugin broke its contract: codec fixedwidth: it wrote 7 bytes")
}

func TestPanicDeepInAPluginNamesTheMethodThatTheEngineCalled(t *testing.T) {
	request := handshake.Event{Kind: handshake.Payload, Payload: []byte{1, 0, 0, 0, 1}}
	withoutAdmit := fourway.New(fourway.Config{}).New(handshake.Params{})
	cause := parttest.Fault(func() { _, _ = withoutAdmit.Handle(request) })
	require.ErrorIs(t, cause, fault.ErrPlugin)
	require.Regexp(t, `panic in \S+/plugins/fourway\.\S+\.Handle: .*nil pointer`, cause.Error())
}

// This test's own functions lie under the engine's path, and so count as the engine.
func TestPanicOutsideAPluginNamesTheEngine(t *testing.T) {
	cause := parttest.Fault(func() { panic("oops") })
	require.EqualError(t, cause, "internal error: panic in the engine: oops")
	require.ErrorIs(t, cause, fault.ErrInternal)
	require.NotErrorIs(t, cause, fault.ErrPlugin)

	var missing *int
	require.ErrorContains(t, parttest.Fault(func() { *missing++ }), "panic in the engine: runtime error")
}

func TestPanicInALibraryNamesItsCaller(t *testing.T) {
	for library, misuse := range map[string]func(){
		"ring":       func() { new(ring.Queue[int]).Pop() },
		"reassembly": func() { _ = new(reassembly.Queue).DeliverChunk(&wire.Chunk{Size: 1}) },
		"breaker":    func() { (*breaker.Breaker)(nil).OnFeedback(nil) },
		"pool":       func() { (*pool.Bytes)(nil).Get(1) },
		"sync":       func() { (*sync.Mutex)(nil).Lock() },
		"slices":     func() { _ = slices.Max([]int{}) },
		"binary":     func() { binary.PutUvarint(nil, 1) },
	} {
		require.ErrorContains(t, parttest.Fault(misuse), "internal error: panic in the engine: ", library)
	}

	withoutStore := ordered.New(ordered.Config{}).New(sequencing.Params{Queue: new(reassembly.Queue)})
	cause := parttest.Fault(func() { _ = withoutStore.Receive(mono.Start, &wire.Chunk{Size: 1}) })
	require.Regexp(t, `panic in \S+/plugins/ordered\.`, cause.Error())
}

func TestErrorsSayWhatIsWrong(t *testing.T) {
	invalid := fault.Invalid("%d channels", 0)
	require.ErrorIs(t, invalid, plugin.ErrInvalid)
	require.EqualError(t, invalid, "invalid configuration: 0 channels")

	tooLarge := fault.MessageTooLarge(11, 10, false)
	require.ErrorIs(t, tooLarge, fault.ErrTooLarge)
	require.EqualError(t, tooLarge, "a message of 11 bytes is too large: the limit is 10 (the receiver's MaxMessage)")
}
