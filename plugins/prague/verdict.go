package prague

// verdictLead is the lead in votes that changes a verdict.
const verdictLead = 8

// verdict is a decision with hysteresis, so that a noisy round or two cannot change it. The zero
// verdict does not hold.
type verdict struct {
	score int
	holds bool
}

// vote takes a round's evidence: positive for the finding, and negative against it.
func (v *verdict) vote(weight int) {
	v.score = min(max(v.score+weight, 0), verdictLead)
	v.holds = v.score == verdictLead || v.holds && v.score > 0
}
