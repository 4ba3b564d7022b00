package recovery_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/recovery"
)

// listener keeps all the news that there has been.
type listener struct {
	recovery.Tracker
	heard []recovery.News
}

func (l *listener) Handle(e *congestion.Event) congestion.Limits {
	if news := l.Tracker.Handle(e); news != (recovery.News{}) {
		l.heard = append(l.heard, news)
	}
	return congestion.Limits{}
}

func tenInFlight() (*listener, *flowtest.Script) {
	l := &listener{}
	s := flowtest.NewScript(l)
	s.Send(11)
	s.Wait(50 * time.Millisecond)
	s.Ack(1)
	return l, s
}

func TestEventCoversWhatWasInFlightAndEndsWithALaterAck(t *testing.T) {
	l, s := tenInFlight()
	s.Lose(1)
	s.Send(2)
	s.Ack(4)
	s.Lose(5)
	assert.True(t, l.Recovering())
	s.Ack(1)
	assert.False(t, l.Recovering())
	s.Lose(1)
	assert.Equal(t, []recovery.News{{Began: true}, {Ended: true}, {Began: true}}, l.heard)
}

func TestEventIsUndoneOnlyWhenAllItsLossesWereSpurious(t *testing.T) {
	l, s := tenInFlight()
	lost := s.Lose(2)
	s.Forgive(lost[0])
	assert.True(t, l.Recovering())
	s.Forgive(lost[1])
	s.Lose(1)
	assert.Equal(t, []recovery.News{{Began: true}, {Undone: true}, {Began: true}}, l.heard)
}

func TestSpuriousLossOfAnEarlierEventUndoesNothing(t *testing.T) {
	l, s := tenInFlight()
	old := s.Lose(1)
	s.Ack(9)
	s.Send(1)
	s.Lose(1)
	s.Forgive(old...)
	assert.Equal(t, []recovery.News{{Began: true}, {Began: true}}, l.heard)
}

func TestLongSilenceIsOneEventAndOneBlackout(t *testing.T) {
	l, s := tenInFlight()
	s.Blackout()
	assert.Equal(t, []recovery.News{{Began: true}, {Blackout: true}}, l.heard)
}

func TestBlackoutIsFoundInAnyOrder(t *testing.T) {
	l, s := tenInFlight()
	s.Wait(time.Minute)
	s.Send(1)
	slices.Reverse(s.Flying)
	s.Lose(len(s.Flying))
	assert.Equal(t, []recovery.News{{Began: true, Blackout: true}}, l.heard)
}

func TestMarksAndLossesOfAWindowAreOneEventThatStands(t *testing.T) {
	l, s := tenInFlight()
	ackMarked := func() bool {
		frame := s.Flying[0]
		s.Ack(1)
		return l.OnMark(frame)
	}
	assert.True(t, ackMarked())
	assert.False(t, ackMarked())
	s.Forgive(s.Lose(8)...)
	assert.True(t, l.Recovering())
	assert.Empty(t, l.heard)
	s.Send(1)
	assert.True(t, ackMarked())
}
