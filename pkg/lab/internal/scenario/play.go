package scenario

import "github.com/porous-go/porous/pkg/netsim"

// NewLink returns a link that goes through the phases, which count from now.
func NewLink(network *netsim.Network, phases []Phase) (*netsim.Link, error) {
	for _, p := range phases {
		if err := p.Config.Validate(); err != nil {
			return nil, err
		}
	}
	link, err := network.NewLink(netsim.LinkConfig{})
	if err != nil {
		return nil, err
	}
	start := network.Now()
	var timer *netsim.Timer
	advance := func() {
		_ = link.Set(phases[0].Config) // validated above
		phases = phases[1:]
		if len(phases) > 0 {
			timer.Reset(start.Add(phases[0].At))
		}
	}
	timer = network.NewTimer(advance)
	advance()
	return link, nil
}
