package prague

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
)

// CUBIC's constants (RFC 9438): β, C in frames a second cubed, and the frames that
// its Reno-friendly region gains in a round trip.
const (
	beta      = 0.7
	cubicC    = 0.4
	renoAlpha = 3 * (1 - beta) / (1 + beta)
)

// curve is CUBIC's window since the latest loss, by which the flow shares a link with
// classic ones (section 4.3, requirement 2). The zero curve has seen no loss.
type curve struct {
	// window is the curve's current value, in bytes.
	window float64
	// wMax is W_max and wEst is W_est, in bytes. k is K, in seconds.
	wMax, wEst, k float64
	// elapsed is t. It leaves out time in which the window was not in use.
	elapsed time.Duration
}

func (u *curve) begun() bool { return u.wMax > 0 }

// begin takes the windows before and after a reduction. If the first is below the last wMax, fast
// convergence releases bandwidth for a new flow (RFC 9438 section 4.7).
func (u *curve) begin(before, after, mtu float64) {
	wMax := before
	if before < u.wMax {
		wMax = max(before*(1+beta)/2, after)
	}
	*u = curve{window: after, wMax: wMax, wEst: after, k: math.Cbrt((wMax - after) / (cubicC * mtu))}
}

// advance moves to the greater of W_cubic(t) = C·(t − K)³ + W_max and W_est, after an ack.
func (u *curve) advance(e *congestion.Event, passed time.Duration, acked float64) {
	mtu := float64(e.MTU)
	u.elapsed += passed
	u.wEst += renoAlpha * mtu * acked / max(u.wEst, mtu)
	past := u.elapsed.Seconds() - u.k
	u.window = max(cubicC*mtu*past*past*past+u.wMax, u.wEst)
}
