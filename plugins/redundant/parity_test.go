package redundant

import (
	"encoding/hex"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

// randomGroup returns a group of any shape, with gaps between its members.
func randomGroup(random *rand.Rand, first uint32) (sent []datagram, parity int) {
	size, parity := 1+random.IntN(maxData), 1+random.IntN(maxParity)
	frames := make([][]byte, size+random.IntN(groupSpan-size+1))
	for _, i := range random.Perm(len(frames))[:size] {
		frames[i] = randomBytes(random, 8+random.IntN(1<<random.IntN(11)))
	}
	return encodeGroup(first, frames, parity), parity
}

func TestAsManyFramesMayBeLostAsTheGroupHasParity(t *testing.T) {
	for seed := range uint64(200) {
		random, r := rand.New(rand.NewPCG(seed, 0)), parityRig()
		first := firstID - random.Uint32N(100) // so that any part of a group may cross the wrap-around
		for range 3 {
			sent, parity := randomGroup(random, first)
			first = sent[len(sent)-1].id + 1
			random.Shuffle(len(sent), func(i, j int) { sent[i], sent[j] = sent[j], sent[i] })
			var want [][]byte
			for _, lost := range sent[:parity] {
				if !lost.isParity {
					want = append(want, lost.bytes)
				}
			}
			arriving := sent[parity:]
			for i, d := range arriving[:len(arriving)-1] {
				require.Empty(t, r.receive(d, arriving[random.IntN(i+1)]), "seed %d: with too few frames", seed)
			}
			require.ElementsMatch(t, want, r.receive(arriving[len(arriving)-1]), "seed %d", seed)
			require.Empty(t, r.receive(sent...), "seed %d: the group is done", seed)
			require.Zero(t, r.heldShards(), "seed %d", seed)
		}
	}
}

func TestGroupsThatArriveInterleavedAreEachRebuilt(t *testing.T) {
	a, b := encodeGroup(firstID, framesOf("a1", "a2", "a3"), 2), encodeGroup(0, framesOf("b1", "b2"), 1)
	require.Equal(t, framesOf("b1", "a1", "a3"), parityRig().receive(b[2], a[4], a[1], b[1], a[3]))
}

// The rows are those of a Cauchy matrix over GF(2^8), with the polynomial 0x11d. They must
// not change with the library's version.
func TestParityFrameOnTheWire(t *testing.T) {
	sent := encodeGroup(firstID, [][]byte{[]byte("abc"), nil, []byte("d")}, 2)
	require.Equal(t, "20"+"01"+"05"+"007b6931bf", hex.EncodeToString(sent[2].bytes))
	require.Equal(t, "21"+"02"+"05"+"008fe6d521", hex.EncodeToString(sent[3].bytes))
}

func TestLongestParityFrameNeedsJustTheHeadroom(t *testing.T) {
	frames := make([][]byte, groupSpan)
	frames[0], frames[groupSpan-1] = make([]byte, 1000), []byte("last")
	require.Len(t, encodeGroup(firstID, frames, 1)[2].bytes, 1000+headroom)
}

func TestParityThatIsLateOrTooLongIsDropped(t *testing.T) {
	const id, size = 1 << 32, 3 + lengthSize + 100
	for name, c := range map[string]struct {
		distance   uint64
		waited     time.Duration
		room, want int
	}{
		"at every limit": {maxDistance, roundTrip, size, size},
		"too far":        {maxDistance + 1, 0, size, 0},
		"too late":       {1, roundTrip + 1, size, 0},
		"too long":       {1, 0, size - 1, 0},
	} {
		var e encoder
		e.add(id, mono.Start, make([]byte, 100), true)
		e.close(mono.Start, 1, 0, parityRig().codes)
		e.release(mono.Start, id)
		require.Len(t, e.appendRow([]byte{1}, mono.Start.Add(c.waited), id+c.distance, c.room, roundTrip), 1+c.want, name)
		require.Zero(t, e.rows.Len(), name)
	}
}

func TestAckWithRebuiltFramesOnTheWire(t *testing.T) {
	receiver, sent := parityRig(), encodeGroup(firstID, framesOf("lost", "lost too", "arrives"), 2)
	require.Len(t, receiver.receive(sent[2:]...), 2)
	block := receiver.AppendAck(nil, receiver.now, window.MinAckRoom)
	require.Equal(t, "8000fffffffb"+"8000fffffffc"+"00ffffffff03", hex.EncodeToString(block))

	sender := parityRig()
	for range sent {
		sender.send(window.Sent{})
	}
	require.NoError(t, sender.hear(block))
	require.ElementsMatch(t, []window.Verdict{
		{Fate: window.Recovered, Number: 1}, {Fate: window.Recovered, Number: 2},
		{Fate: window.Acked, Number: 3}, {Fate: window.Acked, Number: 4}, {Fate: window.Acked, Number: 5},
	}, sender.report.Verdicts)
	require.NoError(t, sender.hear(block))
	require.Empty(t, sender.report.Verdicts, "a repeated ack says nothing")
}

func TestFrameThatWasRebuiltAndThenArrivesIsNoLoss(t *testing.T) {
	sender, receiver, sent := parityRig(), parityRig(), encodeGroup(firstID, framesOf("late"), 1)
	require.Len(t, receiver.receive(sent[1], sent[0]), 1)
	sender.send(window.Sent{})
	sender.send(window.Sent{})
	require.NoError(t, sender.hear(receiver.AppendAck(nil, receiver.now, window.MinAckRoom)))
	require.ElementsMatch(t, []window.Verdict{{Fate: window.Acked, Number: 1}, {Fate: window.Acked, Number: 2}}, sender.report.Verdicts)
}

func TestWithoutTheExtensionParityIsNeitherSentNorRead(t *testing.T) {
	r := lossyRig(Config{}, 0.1)
	require.Zero(t, r.Headroom())
	require.Empty(t, r.receive(encodeGroup(firstID, framesOf("lost"), 1)[1]))
	require.Nil(t, r.decoder)
}

// burstLoop sends bursts from one window to another, with memory of its own for each step.
type burstLoop struct {
	sender, receiver *rig
	frame, buffer    []byte
	parts            []window.Part
	repairs, rebuilt int
}

// turn sends a message of many frames and its parity, and has them acked.
func (l *burstLoop) turn(loseFirst bool) {
	const frames = 14
	s, r := l.sender, l.receiver
	s.loss.share = 0.05
	for i := range frames {
		id, _ := s.NextID()
		l.parts[0] = window.Part{Mode: wire.Reliable, Bytes: 1000, Size: 1000 * frames, Behind: 1000 * (frames - 1 - i)}
		sent := window.Sent{Number: s.number + 1, At: s.now, Bytes: 1000, Reliable: true, Backlog: i < frames-1}
		protected := s.Protect(sent, l.frame, l.parts)
		s.send(sent)
		if (i > 0 || !loseFirst) && r.OnArrival(s.now, id) && protected {
			r.OnProtected(s.now, id, l.frame)
		}
	}
	s.now = s.now.Add(10 * ms)
	s.report = window.Report{Verdicts: s.report.Verdicts[:0]}
	for s.Review(s.now, &s.report); s.RepairDue(); l.repairs++ {
		id, _ := s.NextID()
		l.buffer = s.AppendRepair(l.buffer[:0], s.now, 1200)
		s.send(window.Sent{Bytes: len(l.buffer), Repair: true})
		r.OnArrival(s.now, id)
		for r.OnRepair(s.now, id, l.buffer); r.NextRecovered() != nil; {
			l.rebuilt++
		}
	}
	l.buffer = r.AppendAck(l.buffer[:0], s.now, window.MinAckRoom)
	_ = s.hear(l.buffer) // without acks the ledger would grow, and so allocate
}

func TestSteadyParityAllocatesOnlyToRebuild(t *testing.T) {
	if raceDetector || runtime.GOARCH != "amd64" {
		t.Skip("the race detector makes pools drop their items, and the code's routines differ by processor")
	}
	const turns = 500
	l := &burstLoop{sender: parityRig(), receiver: parityRig(), frame: make([]byte, 1000), parts: make([]window.Part, 1)}
	for turn := range turns {
		l.turn(turn%5 == 0)
	}
	require.Equal(t, turns/5, l.rebuilt)

	before := l.repairs
	require.Zero(t, testing.AllocsPerRun(turns, func() { l.turn(false) }))
	require.Greater(t, l.repairs-before, turns)

	rebuilding := testing.AllocsPerRun(turns, func() { l.turn(true) })
	t.Logf("%v allocations to rebuild a frame", rebuilding)
	require.Less(t, rebuilding, 100.0)
}

func FuzzAckWithRebuiltFrames(f *testing.F) {
	f.Add([]byte("\x80\x00\xff\xff\xff\xfb\x80\x00\xff\xff\xff\xfc\x00\xff\xff\xff\xff\x03"), []byte("\x00\xff\xff\xff\xfc\x02"))
	f.Add([]byte("\x80\x00\x00\x00\x00\x01\x80\x00\x00\x00\x00\x01\x00"), []byte("\x80\x00\x00\x00\x00\x01"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		const frames = 40
		recovered, receipts := splitRecovered(first)
		require.Equal(t, string(first), string(slices.Concat(recovered, receipts)))
		r, landed := parityRig(), map[uint64]bool{}
		for range frames {
			r.send(window.Sent{Reliable: true})
		}
		for _, block := range [][]byte{first, second, first} {
			r.now = r.now.Add(roundTrip)
			_ = r.hear(block) // verdicts count with or without an error
			for _, v := range r.report.Verdicts {
				require.True(t, v.Number >= 1 && v.Number <= frames, "a verdict on %d, which was never sent", v.Number)
				if v.Fate == window.Acked || v.Fate == window.Lost || v.Fate == window.Recovered {
					require.False(t, landed[v.Number], "frame %d left flight twice", v.Number)
					landed[v.Number] = true
				}
			}
			require.False(t, r.Deadline().Due(r.now))
			require.True(t, len(landed) == frames || r.Deadline() != 0, "frames are in flight with no deadline")
		}
	})
}
