package bbr3

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/round"
)

// roundCounter counts packet-timed round trips (section 5.5.1). Unlike a [round.Counter],
// it can begin the present one again.
type roundCounter struct {
	round.Counter
	// restartedAt is how much had been delivered at the last restart.
	restartedAt int64
	// start is BBR.round_start: the latest ack has begun a round.
	start bool
}

// update is UpdateRound.
func (r *roundCounter) update(d congestion.Delivery) {
	r.start = d.Prior >= r.restartedAt && r.OnAck(d)
}

// restart is StartRound: the round ends with the ack of a frame that is yet to be sent.
func (r *roundCounter) restart(delivered int64) { r.restartedAt = delivered }
