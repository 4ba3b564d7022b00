package nada

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion/bitrate"
)

// The parameters of RFC 8698, table 2, under its names.
const (
	defaultPriority = 1.0                 // PRIO
	defaultMin      = 150 * bitrate.Kbit  // RMIN
	defaultMax      = 1500 * bitrate.Kbit // RMAX

	xRef  = 10 * time.Millisecond  // reference congestion level
	kappa = 0.5                    // scales the gradual update
	eta   = 2.0                    // scales its response to a change in the signal
	tau   = 500 * time.Millisecond // upper bound of the RTT in the gradual update

	targetDelta = 100 * time.Millisecond // DELTA, the target feedback interval
	logWin      = 500 * time.Millisecond // observation window
	qEps        = 10 * time.Millisecond  // queueing delay that counts as a buildup
	dFilt       = 120 * time.Millisecond // bound on the filtering delay
	gammaMax    = 0.5                    // bound on the increase ratio in ramp-up
	qBound      = 50 * time.Millisecond  // bound on self-inflicted queueing delay in ramp-up

	multiLoss = 7.0                   // loss intervals until the last loss expires
	qTh       = 50 * time.Millisecond // queueing delay at which warping begins
	lambda    = 0.5                   // scales the exponent of the warping

	plrRef = 0.01                  // reference packet loss ratio
	pmrRef = 0.01                  // reference packet marking ratio
	dLoss  = 10 * time.Millisecond // delay penalty at plrRef
	dMark  = 2 * time.Millisecond  // delay penalty at pmrRef

	fps   = 30  // frame rate of the video
	betaS = 0.1 // scales the send queue's effect on the sending rate
	betaV = 0.1 // scales its effect on the encoder's rate
	alpha = 0.1 // smoothing factor of the loss and marking ratios
)

// Values that the RFC's text fixes.
const (
	// maxRateDiff is the share of r_ref that bounds equations 11 and 12.
	maxRateDiff = 0.05
	// maxSignal is the most x_curr that a feedback report can hold (section 5.3).
	maxSignal = (1<<15 - 1) * 100 * time.Microsecond
)

// Values that the RFC leaves open, or does not have.
const (
	// baseHistory is how long a base delay lasts. Section 5.1.1 suggests tens of minutes.
	// The least of those is also the longest that a route change is taken for a queue.
	baseHistory = 10 * time.Minute
	// drainInterval gives a base delay several chances to be seen again before it expires.
	drainInterval = baseHistory / 5
	// drainShare is the part of its rate that a flow keeps while it drains its queue.
	drainShare = 0.5
	// maxBuildupShare keeps the threshold of ramp-up below the signal at equilibrium. A flow
	// that had settled would otherwise ramp up again.
	maxBuildupShare = 0.75
	// drainedQueue ends the warping once the queue has stayed below it for LOGWIN, which a
	// loss-based flow would not allow. It leaves room for a frame's transmission on a slow link.
	drainedQueue = qTh / 2
	// minWindowFrames lets a slow flow send on while the peer delays an ack.
	minWindowFrames = 4
)
