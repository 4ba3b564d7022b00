// Package adapter makes a [harness.Host] from the public API of Porous.
//
// .ci/compat compiles it twice: as it is, and as releasedadapter, with its imports
// pointed at a release. So it can use only what the first release exported, and
// package extended has the rest.
package adapter

import (
	"context"
	"errors"
	"iter"
	"net/netip"
	"time"

	"porous.test/interop/harness"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/plugins"
)

var modes = map[harness.Mode]porous.Mode{
	harness.Reliable:   porous.Reliable,
	harness.Unreliable: porous.Unreliable,
	harness.Passive:    porous.Passive,
}

type host struct {
	host *porous.Host
	peer *porous.Peer
}

// Presets returns the names of the catalog's presets.
func Presets() []string {
	var names []string
	for _, preset := range plugins.Catalog().Presets {
		names = append(names, preset.Name)
	}
	return names
}

// Start is a [harness.Start].
func Start(socket *netsim.Socket, cfg harness.Config) (harness.Host, error) {
	return start(socket, cfg, nil)
}

// StartWith returns a [harness.Start] with more options.
func StartWith(options ...porous.Option) harness.Start {
	return func(socket *netsim.Socket, cfg harness.Config) (harness.Host, error) {
		return start(socket, cfg, options)
	}
}

// PeerOf returns the connection of a host of this version.
func PeerOf(h harness.Host) *porous.Peer { return h.(*host).peer }

func start(socket *netsim.Socket, cfg harness.Config, options []porous.Option) (harness.Host, error) {
	stack, err := plugins.Catalog().Parse(cfg.Stack)
	if err != nil {
		return nil, err
	}
	simulated, err := porous.Simulate(socket, func(*porous.Host) { cfg.OnActivity() }, append(options,
		porous.Use(stack...),
		porous.Channels(cfg.Channels),
		porous.MaxMessage(cfg.MaxMessage),
		porous.ReceiveBuffer(cfg.ReceiveBuffer),
		porous.Token([]byte(cfg.Token)),
		porous.Admit(func(r porous.Request) error { return cfg.Admit(string(r.Token)) }),
	)...)
	if err != nil {
		return nil, err
	}
	return &host{host: simulated}, nil
}

func (h *host) Connect(addr netip.AddrPort) (err error) {
	h.peer, err = h.host.Connect(addr)
	return err
}

func (h *host) Send(m harness.Message, tag uint64) error {
	var options []porous.SendOption
	if tag != 0 {
		options = append(options, porous.Notify(tag))
	}
	return SendWith(h, m, options...)
}

// SendWith sends a message from a host of this version, with any of its options.
func SendWith(h harness.Host, m harness.Message, options ...porous.SendOption) error {
	return PeerOf(h).Send(context.Background(), m.Channel, modes[m.Mode], []byte(m.Data), options...)
}

func (h *host) Close(reason string) error { return h.peer.Close(context.Background(), reason) }
func (h *host) Abort(reason string)       { h.peer.Abort(reason) }
func (h *host) MTU() int                  { return h.peer.Stats().MTU }
func (h *host) RTT() time.Duration        { return h.peer.Stats().RTT }

func (h *host) Events() iter.Seq[harness.Event] {
	return func(yield func(harness.Event) bool) {
		for event := range h.host.Step() {
			h.peer = event.Peer
			if !yield(convertEvent(event)) {
				return
			}
		}
	}
}

func convertEvent(e porous.Event) harness.Event {
	switch e.Kind {
	case porous.EventConnected:
		return harness.Event{Connected: true}
	case porous.EventMessage:
		return harness.Event{Message: convertMessage(e.Message)}
	case porous.EventAcked, porous.EventLost:
		return harness.Event{Notice: &harness.Notice{Tag: e.Notice.Tag, Acked: e.Notice.Acked}}
	case porous.EventDisconnected:
		return harness.Event{Ending: convertEnding(e.Err)}
	}
	return harness.Event{}
}

func convertMessage(m porous.Message) *harness.Message {
	converted := &harness.Message{Channel: m.Channel, Data: string(m.Data)}
	for name, mode := range modes {
		if mode == m.Mode {
			converted.Mode = name
		}
	}
	return converted
}

func convertEnding(err error) *harness.Ending {
	ending := &harness.Ending{
		Err:       err,
		Refused:   errors.Is(err, porous.ErrRefused),
		Unflushed: errors.Is(err, porous.ErrUnflushed),
	}
	if closed, ok := errors.AsType[*porous.CloseError](err); ok {
		ending.Reason, ending.Remote = closed.Reason, closed.Remote
	}
	return ending
}
