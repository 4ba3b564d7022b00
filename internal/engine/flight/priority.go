package flight

// RetransmissionHasHighPriority reports whether the next frame to be retransmitted has data of a
// high-priority channel.
func (f *Flight) RetransmissionHasHighPriority() bool {
	if !f.HasRetransmission() {
		return false
	}
	if t := f.find(f.retransmissions.At(0).Number); t != nil {
		for i := range t.pieces {
			if t.pieces[i].HighPriority() {
				return true
			}
		}
	}
	return false
}
