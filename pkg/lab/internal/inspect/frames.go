package inspect

import (
	"time"

	"github.com/porous-go/porous/pkg/recording"
)

// fates holds the send times and verdicts of the latest frames, by their numbers.
type fates [1 << 14]fate

type fate struct {
	number   uint64
	sentAt   time.Duration
	isRepair bool
	// verdict is FrameAcked, FrameLost, FrameRecovered, or zero if none is known.
	verdict recording.Kind
}

// of returns the zero fate for a frame that is not known.
func (f *fates) of(number uint64) fate {
	if known := f[number%uint64(len(f))]; known.number == number {
		return known
	}
	return fate{}
}

func (f *fates) set(known fate) { f[known.number%uint64(len(f))] = known }

// repairAfter returns the first repair frame that has arrived soon after a lost one.
func (f *fates) repairAfter(lost uint64) (repair fate, found bool) {
	const reach = 256 // the most frames that one erasure code can span
	for distance := range uint64(reach) {
		if next := f.of(lost + 1 + distance); next.isRepair && next.verdict == recording.FrameAcked {
			return next, true
		}
	}
	return fate{}, false
}

// add counts an event of a frame. Before is the verdict that the frame had until now.
func (f *Frames) add(e *recording.Event, before recording.Kind) {
	switch e.Kind {
	case recording.FrameSent:
		f.Sent++
		f.SentBytes += int64(e.Frame.Bytes)
		if e.Frame.Type == recording.RepairFrame {
			f.Repairs++
		}
	case recording.FrameReceived:
		f.Received++
		f.ReceivedBytes += int64(e.Frame.Bytes)
	case recording.FrameLost:
		f.Lost++
	case recording.FrameRecovered:
		f.Recovered++
		if before != recording.FrameLost {
			f.Lost++
		}
	case recording.FrameAcked:
		// A frame that was only late may have been rebuilt meanwhile.
		if before == recording.FrameLost || before == recording.FrameRecovered {
			f.Lost--
			f.LostInError++
		}
		if before != recording.FrameAcked {
			f.Acked++
		}
	}
}
