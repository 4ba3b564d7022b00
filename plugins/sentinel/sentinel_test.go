package sentinel_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/plugins/aimd"
	"github.com/porous-go/porous/plugins/sentinel"
)

const (
	roundTrip = 50 * time.Millisecond
	mtu       = 1200
)

// ends is a sending and a receiving window, with the test as their network.
type ends struct {
	t                *testing.T
	sender, receiver window.Window
	now              mono.Time
	rtt              rtt.Estimate
	numbers          uint64
}

func newEnds(t *testing.T, cfg sentinel.Config) *ends {
	e := &ends{t: t, now: mono.Start, rtt: rtt.New()}
	e.rtt.Add(roundTrip, 0)
	factory, params := sentinel.New(cfg), window.Params{RTT: &e.rtt, MaxBackoff: 2 * time.Second}
	require.NoError(t, factory.Err)
	e.sender, e.receiver = factory.New(params), factory.New(params)
	return e
}

func (e *ends) send(reliable bool) {
	id, ok := e.sender.NextID()
	require.True(e.t, ok)
	e.numbers++
	e.sender.OnSent(window.Sent{Number: e.numbers, ID: id, At: e.now, Bytes: mtu, Reliable: reliable})
}

func (e *ends) resendFirst() {
	e.numbers++
	e.sender.OnSent(window.Sent{Number: e.numbers, At: e.now, Bytes: mtu, Reliable: true, Resent: true})
}

func (e *ends) arrive(ids ...uint32) []byte {
	for _, id := range ids {
		require.True(e.t, e.receiver.OnArrival(e.now, id), "frame %d", id)
	}
	return e.receiver.AppendAck(nil, e.now, window.MinAckRoom)
}

func (e *ends) ack(after time.Duration, block []byte) (r window.Report) {
	e.now = e.now.Add(after)
	require.NoError(e.t, e.sender.OnAck(e.now, block, &r))
	e.sender.Review(e.now, &r)
	return r
}

func (e *ends) timeOut() (r window.Report) {
	e.now = e.sender.Deadline()
	e.sender.Review(e.now, &r)
	return r
}

func acked(number uint64) window.Verdict { return window.Verdict{Fate: window.Acked, Number: number} }
func lost(number uint64) window.Verdict  { return window.Verdict{Fate: window.Lost, Number: number} }
func resent(number uint64, id uint32) window.Verdict {
	return window.Verdict{Fate: window.Resend, Number: number, ID: id}
}

func TestFigure6ReceiveWindowIsTwiceTheTransferWindow(t *testing.T) {
	e := newEnds(t, sentinel.Config{Window: 4})
	for range 4 {
		e.send(true)
	}
	_, ok := e.sender.NextID()
	require.False(t, ok, "the transfer window is [0, 4)")
	require.False(t, e.receiver.OnArrival(e.now, 4), "the receive window is [-4, 4)")

	e.arrive(3)
	require.False(t, e.receiver.OnArrival(e.now, 1<<32-1), "and now [0, 8)")
	require.False(t, e.receiver.OnArrival(e.now, 8))
	e.ack(roundTrip, e.arrive(0, 1, 2))
	for want := uint32(4); want < 8; want++ {
		id, _ := e.sender.NextID()
		require.Equal(t, want, id)
		e.send(true)
	}
	e.arrive(7)
}

func TestFigure7LaterAcksDropFramesAndHalveTheWindow(t *testing.T) {
	e := newEnds(t, sentinel.Config{})
	controller := aimd.New(aimd.Config{Initial: 5}).New(congestion.Params{})
	tell := func(r window.Report) int {
		event := congestion.Event{Kind: congestion.Feedback, Now: e.now, MTU: mtu, RTT: &e.rtt, WindowLimited: true}
		for _, v := range r.Verdicts {
			list := &event.Lost
			if v.Fate == window.Acked {
				list = &event.Acked
			}
			*list = append(*list, congestion.Transmission{Number: v.Number, Bytes: mtu})
		}
		return controller.Handle(&event).Window
	}
	controller.Handle(&congestion.Event{Kind: congestion.Start, MTU: mtu, RTT: &e.rtt})
	for _, reliable := range []bool{true, false, true, true, true} {
		e.send(reliable)
	}

	a := e.ack(roundTrip, e.arrive(3, 4))
	require.Equal(t, []window.Verdict{acked(4), acked(5), resent(1, 0), lost(2)}, a.Verdicts, "frame 2 may yet arrive")
	require.Equal(t, 5*mtu/2, tell(a))

	e.send(true)
	e.resendFirst()
	e.ack(time.Millisecond, e.arrive(2))
	c := e.ack(roundTrip, e.arrive(5, 0))
	require.ElementsMatch(t, []window.Verdict{acked(6), acked(7)}, c.Verdicts)
	require.Equal(t, 5*mtu/2+mtu, tell(c))
}

func TestOnlySentinelsOfTheUnreliableFramesAreRetransmitted(t *testing.T) {
	e := newEnds(t, sentinel.Config{Window: 4})
	for range 4 {
		e.send(false)
	}
	require.Equal(t, []window.Verdict{lost(1), resent(2, 1), lost(3), resent(4, 3)}, e.timeOut().Verdicts)
}

func TestLostAckIsMadeUpForByTheNext(t *testing.T) {
	e := newEnds(t, sentinel.Config{})
	for range 4 {
		e.send(true)
	}
	e.arrive(0)
	e.arrive(2)
	require.Subset(t, e.ack(roundTrip, e.arrive(3)).Verdicts, []window.Verdict{acked(1), acked(3), acked(4)})
}

func TestRetransmittedIDGivesNoSample(t *testing.T) {
	e := newEnds(t, sentinel.Config{})
	e.send(true)
	e.timeOut()
	e.resendFirst()
	r := e.ack(roundTrip, e.arrive(0))
	require.Equal(t, window.Report{Verdicts: []window.Verdict{acked(2)}}, r)

	e.send(true)
	require.EqualValues(t, 3, e.ack(roundTrip, e.arrive(1)).Sampled)
}

func TestRetransmissionsBackOffToACapUntilSomethingIsAcked(t *testing.T) {
	const first = 3*roundTrip + 25*time.Millisecond // equation 7, and the ack's delay
	e := newEnds(t, sentinel.Config{})
	e.send(true)
	for _, want := range []time.Duration{first, 2 * first, 4 * first, 8 * first, 2 * time.Second, 2 * time.Second} {
		require.Equal(t, want, e.sender.Deadline().Sub(e.now))
		e.timeOut()
		e.resendFirst()
	}
	e.ack(roundTrip, e.arrive(0))
	e.send(true)
	require.Equal(t, first, e.sender.Deadline().Sub(e.now))
}

func TestFrameThatWaitsBehindAckedOnesDoesNotTimeOut(t *testing.T) {
	e := newEnds(t, sentinel.Config{})
	for range 10 {
		e.send(true)
	}
	for id := range uint32(10) {
		require.Equal(t, []window.Verdict{acked(uint64(id + 1))}, e.ack(roundTrip, e.arrive(id)).Verdicts)
	}
}

func TestSpuriousLossIsReportedAndRaisesTheReorderingThreshold(t *testing.T) {
	e := newEnds(t, sentinel.Config{})
	for range 5 {
		e.send(true)
	}
	require.Contains(t, e.ack(roundTrip, e.arrive(1, 2, 3, 4)).Verdicts, resent(1, 0))
	e.resendFirst()
	require.Contains(t, e.ack(5*time.Millisecond, e.arrive(0)).Verdicts, window.Verdict{Fate: window.LostInError, Number: 1})

	for range 5 {
		e.send(true)
	}
	require.Equal(t, []window.Verdict{acked(8), acked(9), acked(10), acked(11)}, e.ack(roundTrip, e.arrive(6, 7, 8, 9)).Verdicts)
}

func TestReorderingCostsNoThroughput(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Link: netsim.LinkConfig{Rate: 20e6, Queue: 250_000, Reorder: 0.05}})
	var bytes int
	p.Server.OnMessage = func(m porous.Message) { bytes += len(m.Data) }
	p.Client.Flood(0, porous.Reliable, 16<<10)
	p.Run(10 * time.Second)
	require.Greater(t, bytes*8/10, 17_000_000)
}

func TestWindowMustBeAPowerOfTwo(t *testing.T) {
	require.ErrorContains(t, sentinel.New(sentinel.Config{Window: 100}).Err, "powers of two")
	require.ErrorContains(t, sentinel.New(sentinel.Config{Window: 4, Sentinels: 8}).Err, "powers of two")
}
