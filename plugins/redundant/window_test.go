package redundant

import (
	"encoding/binary"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
)

const (
	ms        = time.Millisecond
	roundTrip = 50 * ms
	firstID   = 1<<32 - 5 // so that every test crosses the wrap-around
)

// rig drives one window by hand. Frames are named by their transmission numbers.
type rig struct {
	*transfer
	now    mono.Time
	number uint64
	report window.Report
	block  []byte
}

func newRig(cfg Config) *rig {
	estimate := rtt.Estimate{Latest: roundTrip, Min: roundTrip, Smoothed: roundTrip, Granularity: ms}
	w := New(cfg).New(window.Params{FirstID: firstID, PeerFirstID: firstID, RTT: &estimate, MaxBackoff: 2 * time.Second, Allowance: new(fullRepair)})
	return (&rig{transfer: w.(*transfer), now: mono.Start}).withCredit()
}

// withCredit has the rig start as if it had long been sending.
func (r *rig) withCredit() *rig {
	r.allowance.tokens = maxTokens
	return r
}

// lossyRig has measured this loss.
func lossyRig(cfg Config, loss float64) *rig {
	r := newRig(cfg)
	r.loss = lossRate{share: loss, frames: lossMemory}
	return r
}

func (r *rig) send(s window.Sent) {
	r.number++
	s.ID, _ = r.NextID()
	s.Number, s.At = r.number, r.now
	r.OnSent(s)
}

// ack acks the frames from first to last.
func (r *rig) ack(first, last uint64) error {
	r.block = binary.BigEndian.AppendUint32(append(r.block[:0], 0), uint32(firstID+last-1))
	r.block = binary.AppendUvarint(r.block, last-first+1)
	return r.hear(r.block)
}

func (r *rig) hear(block []byte) error {
	r.report = window.Report{Verdicts: r.report.Verdicts[:0]}
	err := r.OnAck(r.now, block, &r.report)
	r.Review(r.now, &r.report)
	return err
}

// run lets time pass, and describes what the window asked for, and when.
func (r *rig) run(d time.Duration) (events []string) {
	end := r.now.Add(d)
	for at := r.Deadline(); at.Due(end); at = r.Deadline() {
		var report window.Report
		r.now = at
		r.Review(at, &report)
		for _, v := range report.Verdicts {
			fate := map[window.Fate]string{window.Copy: "copy", window.Lost: "lost"}[v.Fate]
			events = append(events, fmt.Sprintf("%v %s %d", at.Sub(mono.Start), fate, v.Number))
		}
		if report.Probe {
			events = append(events, fmt.Sprintf("%v probe", at.Sub(mono.Start)))
			r.send(window.Sent{})
		}
	}
	r.now = end
	return events
}

var gameFrame = window.Sent{Bytes: 115, Reliable: true, Copyable: 100}

func TestCopiesFollowTheLoss(t *testing.T) {
	for loss, want := range map[float64][]string{
		0:    nil,
		0.01: {"2ms copy 1"},
		0.05: {"2ms copy 1", "22ms copy 1"},
		0.10: {"2ms copy 1", "4ms copy 1", "24ms copy 1"},
		0.90: {"2ms copy 1", "4ms copy 1", "6ms copy 1", "26ms copy 1"},
	} {
		r := lossyRig(Config{}, loss)
		r.send(gameFrame)
		require.Equal(t, want, r.run(roundTrip), "at a loss of %v", loss)
	}
}

func TestLastCopySharesAFrameWithTheNextMessagesFirst(t *testing.T) {
	r := lossyRig(Config{}, 0.05)
	r.send(gameFrame)
	r.run(16 * ms)
	r.send(gameFrame)
	require.Equal(t, []string{"18ms copy 1", "18ms copy 2", "38ms copy 2"}, r.run(30*ms))
}

func TestOnlyMessagesThatAreWaitedForAreCopied(t *testing.T) {
	for name, c := range map[string]struct {
		sent   window.Sent
		copies int
	}{
		"a message beside bulk":     {window.Sent{Bytes: 1472, Copyable: 100, Backlog: true}, 1},
		"a large tick":              {window.Sent{Bytes: 1000, Copyable: 900}, 1},
		"a flood of small messages": {window.Sent{Bytes: 1472, Copyable: 1300, Backlog: true}, 0},
		"a fragment":                {window.Sent{Bytes: 1472, Reliable: true}, 0},
	} {
		r := lossyRig(Config{}, 0.01)
		r.send(c.sent)
		require.Len(t, r.run(roundTrip), c.copies, name)
	}
}

func TestCopiesKeepToTheBudget(t *testing.T) {
	const budget, seconds = 10_000, 4
	r, copied := lossyRig(Config{Budget: budget}, 0.1), 0
	for range seconds * 1000 {
		r.send(gameFrame)
		require.NoError(t, r.ack(r.number, r.number))
		r.loss.share = 0.1
		copied += gameFrame.Copyable * (len(r.report.Verdicts) - 1 + len(r.run(ms)))
	}
	require.InEpsilon(t, budget*(seconds+maxCopyBurst.Seconds()), copied, 0.02)
}

func TestBurstOfFramesHasBoundedPendingCopies(t *testing.T) {
	r := lossyRig(Config{Budget: 1 << 30}, 0.01)
	for range 10 * maxPending {
		r.send(gameFrame)
	}
	require.Len(t, r.run(roundTrip), maxPending)
}

func TestSpuriousLossIsReported(t *testing.T) {
	r := newRig(Config{})
	for range 4 {
		r.send(gameFrame)
	}
	r.run(roundTrip)
	require.NoError(t, r.ack(2, 4))
	require.Contains(t, r.report.Verdicts, window.Verdict{Fate: window.Lost, Number: 1})
	require.Greater(t, r.loss.share, 0.02)

	require.NoError(t, r.ack(1, 4))
	require.Equal(t, []window.Verdict{{Fate: window.LostInError, Number: 1}}, r.report.Verdicts)
	require.Less(t, r.loss.share, 0.001)
}

func TestProbeTimeoutsSendProbesAndThenDeclareFramesLost(t *testing.T) {
	r := newRig(Config{})
	r.send(window.Sent{Reliable: true})
	require.Equal(t, []string{
		"76ms probe", "228ms probe", "532ms lost 1", "532ms lost 2", "532ms probe", "836ms lost 3", "836ms probe",
	}, r.run(time.Second))
	require.Zero(t, r.loss.share, "copies are no help against an outage")
}

func TestProbeCarriesTheNewestMessage(t *testing.T) {
	r := newRig(Config{})
	r.send(gameFrame)
	require.Equal(t, []string{"76ms copy 1", "76ms probe"}, r.run(100*ms))
}

func TestPeerThatNeverAcksTheOldestFrameFillsTheWindow(t *testing.T) {
	r := newRig(Config{})
	for _, ok := r.NextID(); ok; _, ok = r.NextID() {
		r.send(window.Sent{})
		require.LessOrEqual(t, r.number, uint64(maxOutstanding))
	}
	require.EqualValues(t, maxOutstanding, r.number)
}

func TestFramesFarFromTheNewestAreRefused(t *testing.T) {
	r, first := newRig(Config{}), uint32(firstID)
	require.False(t, r.OnArrival(r.now, first+maxAhead))
	require.False(t, r.OnArrival(r.now, first-maxOutstanding-1))
	require.Zero(t, r.AckDue())
	require.True(t, r.OnArrival(r.now, first+maxAhead-1))
}

func TestAckBlockOnTheWire(t *testing.T) {
	r, first := newRig(Config{}), uint32(firstID)
	for _, n := range []uint32{0, 1, 2, 5, 6} {
		r.OnArrival(r.now, first+n)
	}
	block := r.AppendAck(nil, r.now.Add(640*time.Microsecond), window.MinAckRoom)
	require.Equal(t, []byte{10, 0, 0, 0, 1, 2, 8, 3}, block)
}

// turn sends four frames and acks the oldest four but one, which is lost.
func (r *rig) turn(inFlight uint64) {
	r.now = r.now.Add(roundTrip * 4 / time.Duration(inFlight))
	for range 4 {
		r.send(gameFrame)
	}
	if r.number > inFlight {
		_ = r.ack(r.number-inFlight-2, r.number-inFlight)
	}
}

func warmRig(inFlight uint64) *rig {
	r := newRig(Config{})
	for range 4 * inFlight {
		r.turn(inFlight)
	}
	return r
}

func TestSteadyTrafficAllocatesNothing(t *testing.T) {
	r := warmRig(300)
	require.Zero(t, testing.AllocsPerRun(1000, func() { r.turn(300) }))
	require.InDelta(t, 0.25, r.loss.share, 0.02)
}

func BenchmarkAckAndLoss(b *testing.B) {
	for _, inFlight := range []uint64{300, 30_000} {
		b.Run(fmt.Sprint(inFlight, " in flight"), func(b *testing.B) {
			r := warmRig(inFlight)
			for b.Loop() {
				r.turn(inFlight)
			}
		})
	}
}

func FuzzOnAck(f *testing.F) {
	f.Add([]byte{10, 0, 0, 0, 1, 2, 8, 3}, []byte{0, 0, 0, 0, 20, 30})
	f.Add([]byte{0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f}, []byte{0})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		const frames = 40
		r := lossyRig(Config{}, 0.1)
		for range frames {
			r.send(gameFrame)
		}
		landed := map[uint64]bool{}
		for _, block := range [][]byte{first, second, first} {
			r.now = r.now.Add(roundTrip)
			_ = r.hear(block) // verdicts count with or without an error
			for _, v := range r.report.Verdicts {
				require.True(t, v.Number >= 1 && v.Number <= frames, "a verdict on %d, which was never sent", v.Number)
				if v.Fate == window.Acked || v.Fate == window.Lost {
					require.False(t, landed[v.Number], "frame %d left flight twice", v.Number)
					landed[v.Number] = true
				}
			}
			require.False(t, r.Deadline().Due(r.now))
			require.True(t, len(landed) == frames || r.Deadline() != 0, "frames are in flight with no deadline")
		}
	})
}
