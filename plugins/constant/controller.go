package constant

import "github.com/porous-go/porous/pkg/congestion"

const (
	// With fewer frames in flight, delayed acks would limit the rate.
	minFrames = 4
	maxWindow = 1 << 30
)

type controller struct {
	cfg *Config
	mtu int
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	if e.Kind == congestion.Start || e.Kind == congestion.MTUChanged {
		c.mtu = e.MTU
	}
	rate := float64(c.cfg.Rate) / 8
	window := int(min(rate*c.cfg.Flight.Seconds(), maxWindow))
	return congestion.Limits{Window: max(window, minFrames*c.mtu), Rate: rate, State: "constant"}
}
