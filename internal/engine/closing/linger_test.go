package closing_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/closing"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

func TestFinalFrameIsSentOnceForAnyNumberOfLateFrames(t *testing.T) {
	final := closing.FinalFrame{Reason: new("bye")}
	l := closing.NewLinger(mono.Start, final)
	require.False(t, l.Refused())
	require.Zero(t, l.Poll())
	for range 2 {
		l.Repeat()
		l.Repeat()
		require.Equal(t, final, l.Poll())
		require.Zero(t, l.Poll())
	}
}

func TestCloseThatWasHeardIsNotRepeated(t *testing.T) {
	l := closing.NewLinger(mono.Start, closing.FinalFrame{Reason: new("bye")})
	l.OnCloseAck()
	l.Repeat()
	require.Zero(t, l.Poll())
}

func TestCloseAckDoesNotSilenceARefusal(t *testing.T) {
	final := closing.FinalFrame{Refusal: &format.Refusal{ForPeer: "no"}}
	l := closing.NewLinger(mono.Start, final)
	l.OnCloseAck()
	l.Repeat()
	require.True(t, l.Refused())
	require.Equal(t, final, l.Poll())
}
