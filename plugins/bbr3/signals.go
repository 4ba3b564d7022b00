package bbr3

// congestionSignals is what a round has delivered and lost (section 5.5.10.3). Such a round
// begins again at its first loss, so that it sees a whole round trip of the congestion.
type congestionSignals struct {
	// The greatest RS.delivery_rate and RS.delivered of the round.
	bwLatest, inflightLatest float64
	// lostRanges counts the round's runs of consecutive lost frames, the last of which ends at lastLost.
	lostRanges int
	lastLost   uint64

	lossRoundDelivered int64
	// lossRoundStart says that the latest ack ends the round.
	lossRoundStart bool
}

func (s *congestionSignals) isLossInRound() bool { return s.lostRanges > 0 }

// noteLoss takes the number of a lost frame, and C.delivered.
func (s *congestionSignals) noteLoss(number uint64, delivered int64) {
	if !s.isLossInRound() {
		s.lossRoundDelivered = delivered
	}
	if !s.isLossInRound() || number != s.lastLost+1 {
		s.lostRanges++
	}
	s.lastLost = number
}

// updateLatest is UpdateLatestDeliverySignals, which comes first for an ack.
func (s *congestionSignals) updateLatest(rs *rateSample) {
	s.bwLatest = max(s.bwLatest, rs.deliveryRate)
	s.inflightLatest = max(s.inflightLatest, rs.delivered)
	// An ack that is too soon to give a rate is for an earlier transmission of the frame.
	s.lossRoundStart = rs.delivery.Prior >= s.lossRoundDelivered && rs.deliveryRate > 0
	if s.lossRoundStart {
		s.lossRoundDelivered = rs.delivery.Total
	}
}

// advanceLatest is AdvanceLatestDeliverySignals, which comes last.
func (s *congestionSignals) advanceLatest(rs *rateSample) {
	if s.lossRoundStart {
		s.bwLatest, s.inflightLatest = rs.deliveryRate, rs.delivered
		s.lostRanges = 0
	}
}

// reset is ResetCongestionSignals.
func (s *congestionSignals) reset() { s.bwLatest, s.inflightLatest, s.lostRanges = 0, 0, 0 }
