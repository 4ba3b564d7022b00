package copa

// The window must keep its direction for this many rounds before it speeds up. Its
// steady oscillation turns every two and a half.
const steadyRounds = 3

// velocity is v, which speeds the window toward a target that is far away.
type velocity struct {
	// lastWindow is the window as the round began, and zero before the first.
	lastWindow float64
	rounds     uint8
	rising     bool
}

// value is 1, doubled for each round in one direction after the third.
func (v *velocity) value() float64 { return float64(int64(1) << max(int(v.rounds)-steadyRounds, 0)) }

func (v *velocity) onRound(window float64) {
	const maxVelocityRounds = steadyRounds + 20
	if rising := window > v.lastWindow; rising != v.rising || window == v.lastWindow || v.lastWindow == 0 {
		v.rising, v.rounds = rising && v.lastWindow > 0, 0
	} else {
		v.rounds = min(v.rounds+1, maxVelocityRounds)
	}
	v.lastWindow = window
}

// onStep resets the velocity as soon as the window changes direction. Otherwise the window would
// move the other way at full velocity for a whole round.
func (v *velocity) onStep(rising bool) {
	if rising != v.rising && v.rounds > steadyRounds {
		v.rising, v.rounds = rising, 0
	}
}

// brake returns v to 1.
func (v *velocity) brake() { v.rounds = min(v.rounds, steadyRounds) }
