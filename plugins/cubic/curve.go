package cubic

import (
	"math"
	"time"
)

// curve is the window function of one congestion avoidance stage. Windows are in bytes where the
// RFC has segments, so its constants are scaled by the MTU.
type curve struct {
	// wMax is W_max, the window to return to. If it is zero, the stage's first window is used.
	wMax float64
	// prior is cwnd_prior, the window when the threshold was last set.
	prior float64
	// wEst is W_est, the window that Reno would have. It is zero between stages.
	wEst float64
	// k is K, the seconds that the curve takes to reach wMax.
	k float64
	// elapsed is t. It leaves out time in which the window was not the limit.
	elapsed time.Duration
}

// begin starts a stage (section 4.2): K = ∛((W_max − cwnd_epoch) / C).
func (u *curve) begin(window, c float64) {
	u.wMax = max(u.wMax, window)
	u.k = math.Cbrt((u.wMax - window) / c)
	u.wEst = window
	u.elapsed = 0
}

// end makes the next ack begin a new stage, toward the same wMax.
func (u *curve) end() { u.wEst = 0 }

// at is W_cubic(t) = C·(t − K)³ + W_max.
func (u *curve) at(t time.Duration, c float64) float64 {
	past := t.Seconds() - u.k
	return c*past*past*past + u.wMax
}

// grow returns the window after an ack in congestion avoidance.
func (u *curve) grow(cfg *Config, window, acked, mtu float64, minRTT time.Duration) float64 {
	c := cfg.C * mtu
	if u.wEst == 0 {
		u.begin(window, c)
	}

	// Section 4.3: α gives Reno's mean rate despite the gentler back-off.
	alpha := 3 * (1 - cfg.Beta) / (1 + cfg.Beta)
	if u.wEst >= u.prior {
		alpha = 1
	}
	u.wEst += alpha * mtu * acked / window
	if u.at(u.elapsed, c) < u.wEst {
		return max(window, u.wEst)
	}

	// Sections 4.4 and 4.5: reach the target in one round trip. The RFC looks ahead by the
	// smoothed RTT. Linux's minimum RTT leaves the window behind the curve by the queueing delay.
	target := min(max(u.at(u.elapsed+minRTT, c), window), 1.5*window)
	return window + (target-window)*min(acked/window, 1)
}

// onCongestion records the window at which a frame was lost. If that is below the last wMax, a new
// flow may need bandwidth, and fast convergence releases some (section 4.7).
func (u *curve) onCongestion(window, beta float64) {
	wMax := window
	if window < u.wMax {
		wMax = window * (1 + beta) / 2
	}
	*u = curve{wMax: wMax, prior: window}
}
