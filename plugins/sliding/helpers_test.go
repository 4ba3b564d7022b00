package sliding_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/plugins/sliding"
)

const (
	ms        = time.Millisecond
	roundTrip = 50 * ms
	// timeout is the round trip, four variations of half of it, and the ack delay.
	timeout  = 175 * ms
	nearWrap = 1<<32 - 20
)

// link joins one window's sender to another's receiver. It names each frame by
// how many came before it.
type link struct {
	t                testing.TB
	sender, receiver window.Window
	rtt              rtt.Estimate
	now              mono.Time
	report           window.Report
	block            []byte
	// ids holds each frame's ID, and frames each transmission's frame.
	ids    []uint32
	frames []int
}

func newLink(t testing.TB, cfg sliding.Config, firstID uint32) *link {
	l := &link{t: t, rtt: rtt.New(), now: mono.Start}
	l.rtt.Add(roundTrip, 0)
	factory := sliding.New(cfg)
	require.NoError(t, factory.Err)
	l.sender = factory.New(window.Params{FirstID: firstID, RTT: &l.rtt, MaxBackoff: time.Second})
	l.receiver = factory.New(window.Params{PeerFirstID: firstID, RTT: &l.rtt})
	return l
}

func (l *link) wait(d time.Duration) { l.now = l.now.Add(d) }

// send sends as many of some new frames as the window allows, and returns how many.
func (l *link) send(frames int) int {
	for n := range frames {
		id, ok := l.sender.NextID()
		if !ok {
			return n
		}
		l.ids = append(l.ids, id)
		l.transmit(len(l.ids)-1, false)
	}
	return frames
}

func (l *link) transmit(frame int, resent bool) {
	l.frames = append(l.frames, frame)
	l.sender.OnSent(window.Sent{Number: uint64(len(l.frames)), ID: l.ids[frame], At: l.now, Resent: resent})
}

// arrive reports whether the receiver used all the frames.
func (l *link) arrive(frames ...int) bool {
	used := true
	for _, frame := range frames {
		used = l.receiver.OnArrival(l.now, l.ids[frame]) && used
	}
	return used
}

// write returns the receiver's next block, which is valid until the one after.
func (l *link) write() []byte {
	l.block = l.receiver.AppendAck(l.block[:0], l.now, window.MinAckRoom)
	return l.block
}

func (l *link) read(block []byte) {
	// require itself allocates now and then, which the tests of allocation would see.
	if err := l.sender.OnAck(l.now, block, &l.report); err != nil {
		require.NoError(l.t, err)
	}
	l.sender.Review(l.now, &l.report)
}

func (l *link) ackAll() {
	for l.receiver.AckDue() != 0 {
		l.read(l.write())
	}
}

// expire waits for the sender's deadline, and returns how long that took.
func (l *link) expire() time.Duration {
	waited := l.sender.Deadline().Sub(l.now)
	l.wait(waited)
	l.sender.Review(l.now, &l.report)
	return waited
}

// take removes the verdicts of one kind from the report, and returns their frames.
func (l *link) take(fate window.Fate) (frames []int) {
	l.report.Verdicts = slices.DeleteFunc(l.report.Verdicts, func(v window.Verdict) bool {
		if v.Fate == fate {
			frames = append(frames, l.frames[v.Number-1])
		}
		return v.Fate == fate
	})
	return frames
}

// retransmit carries out the Resend verdicts, and returns their frames.
func (l *link) retransmit() []int {
	frames := l.take(window.Resend)
	for _, frame := range frames {
		l.transmit(frame, true)
	}
	return frames
}

func span(first, last int) (frames []int) {
	for n := first; n <= last; n++ {
		frames = append(frames, n)
	}
	return frames
}
