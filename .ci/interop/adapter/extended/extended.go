// Package extended makes a [harness.ExtendedHost], from API that the first release lacks.
//
// Like package adapter it is compiled twice, except against that release.
package extended

import (
	"porous.test/interop/adapter"
	"porous.test/interop/harness"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
)

// Start returns a [harness.Start] whose hosts are a [harness.ExtendedHost].
func Start(o harness.Options) harness.Start {
	options := []porous.Option{porous.Bandwidth(o.Bandwidth)}
	if o.Step > 0 {
		options = append(options, porous.SimulatedSteps())
	}
	if o.OnSignals != nil {
		options = append(options, porous.Use(congestion.Factory{
			Info: plugin.Info{Name: "observer"},
			New:  func(congestion.Params) congestion.Controller { return observer(o.OnSignals) },
		}))
	}
	return func(socket *netsim.Socket, cfg harness.Config) (harness.Host, error) {
		if o.Controller != "" {
			cfg.Stack += "+" + o.Controller
		}
		if o.Step > 0 {
			var step func()
			step = func() {
				cfg.OnActivity() // taking the events is what steps the host
				socket.Network().After(o.Step, step)
			}
			socket.Network().After(o.Step, step)
		}
		h, err := adapter.StartWith(options...)(socket, cfg)
		return host{h}, err
	}
}

type host struct{ harness.Host }

func (h host) peer() *porous.Peer                  { return adapter.PeerOf(h.Host) }
func (h host) Cancel(channel int, tag uint64) bool { return h.peer().Cancel(channel, tag) }
func (h host) FramesRecovered() uint64             { return h.peer().Stats().FramesRecovered }

func (h host) SendLatest(m harness.Message, tag, key uint64) error {
	return adapter.SendWith(h.Host, m, porous.Notify(tag), porous.Latest(key))
}

// observer is the controller of [harness.Options.OnSignals].
type observer func(harness.Signals)

func (o observer) Handle(e *congestion.Event) congestion.Limits {
	if e.Kind == congestion.Feedback {
		signals := harness.Signals{Marked: e.Marked}
		for _, frame := range e.Acked {
			if frame.Arrived != 0 {
				signals.OneWayDelays = append(signals.OneWayDelays, frame.Arrived.Sub(frame.At))
			}
		}
		o(signals)
	}
	return congestion.Limits{Window: 20_000, ECN: congestion.ECT1, Arrivals: true}
}
