package bbr3

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/ring"
)

// rateSample is RS (section 2.3), which is about the newest acked frame, or a lost one.
type rateSample struct {
	delivery                            congestion.Delivery
	deliveryRate, delivered, newlyAcked float64
	// txInFlight is the bytes in flight just after the frame was sent, and lost the bytes lost
	// since.
	txInFlight, lost float64
	isAppLimited     bool
}

// packet holds the fields of P (section 4.1.2.1.2) that the engine does not keep.
type packet struct {
	lost       int64
	txInFlight int32
	// markedAppLimited says that ProbeRTT had marked the connection as application-limited.
	markedAppLimited bool
	inFlight         bool
}

// sampler completes the engine's delivery rate samples (section 4.1.2).
type sampler struct {
	// packets runs from the oldest frame in flight, whose number is oldest. So it is never
	// longer than the engine's own record.
	packets ring.Queue[packet]
	oldest  uint64
	// delivered is C.delivered, of which deliveredOnPath came since the last start.
	delivered, deliveredOnPath int64
	// lost is C.lost. The first spurious bytes of it have proved to be spurious losses.
	lost, spurious int64
	// appLimitedUntil is C.app_limited, as far as ProbeRTT has set it.
	appLimitedUntil int64
	// isAppLimited is that of the latest ack.
	isAppLimited bool
}

func (s *sampler) onSent(e *congestion.Event) {
	if s.packets.Len() == 0 {
		s.oldest = e.Sent.Number
	}
	s.packets.Push(packet{lost: s.lost, txInFlight: int32(e.InFlight), markedAppLimited: s.delivered < s.appLimitedUntil, inFlight: true})
}

// onAcked returns the sample of a feedback, which is zero if it has no acks.
func (s *sampler) onAcked(e *congestion.Event) rateSample {
	if len(e.Acked) == 0 {
		return rateSample{}
	}
	var newest packet
	var newestNumber uint64
	for _, frame := range e.Acked {
		if p := s.take(frame.Number); frame.Number > newestNumber {
			newest, newestNumber = p, frame.Number
		}
	}
	d, acked := e.Delivery, congestion.Bytes(e.Acked)
	s.delivered = d.Total
	s.isAppLimited = d.AppLimited || newest.markedAppLimited
	s.deliveredOnPath += int64(acked)
	return rateSample{
		delivery: d, deliveryRate: d.Rate(), delivered: float64(d.Total - d.Prior), newlyAcked: float64(acked),
		txInFlight: float64(newest.txInFlight), lost: s.lostSince(newest) + float64(congestion.Bytes(e.Lost)),
		isAppLimited: s.isAppLimited,
	}
}

// onLost returns the sample of a lost frame (section 5.5.10.2). The engine says only of acked
// frames whether they were application-limited, so the latest of those stands in.
func (s *sampler) onLost(frame congestion.Transmission) rateSample {
	s.lost += int64(frame.Bytes)
	p := s.take(frame.Number)
	return rateSample{txInFlight: float64(p.txInFlight), lost: s.lostSince(p), isAppLimited: s.isAppLimited || p.markedAppLimited}
}

// discardLosses keeps the losses so far out of the samples of the frames still in flight.
func (s *sampler) discardLosses() { s.spurious = s.lost }

// markAppLimited is MarkConnectionAppLimited (section 4.1.2.4).
func (s *sampler) markAppLimited(inFlight int) { s.appLimitedUntil = s.delivered + int64(inFlight) + 1 }

func (s *sampler) lostSince(p packet) float64 { return float64(s.lost - max(p.lost, s.spurious)) }

// take returns the record of a frame that is no longer in flight, and forgets it.
func (s *sampler) take(number uint64) packet {
	index := number - s.oldest
	if index >= uint64(s.packets.Len()) {
		return packet{lost: s.lost}
	}
	record := s.packets.At(int(index))
	record.inFlight = false
	p := *record
	for s.packets.Len() > 0 && !s.packets.At(0).inFlight {
		s.packets.Pop()
		s.oldest++
	}
	return p
}
