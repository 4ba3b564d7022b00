package trial

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/qlogfile"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/traffic"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
)

// simulatedFlow is the two applications of a flow.
type simulatedFlow struct {
	*flow
	simulation *simulation
	sink       *traffic.Sink
	buffer     []byte
	// offered is how many messages should arrive, once the run is over.
	offered       int64
	receiverDials bool

	peer               *porous.Peer
	sending, replaying bool
	// blocked says that a send waits for room. Otherwise the timer calls pump.
	blocked bool
	timer   *netsim.Timer
	wakeAt  mono.Time

	// encoder is nil unless the flow is recorded.
	encoder  *qlogfile.Encoder
	recorded *porous.Peer
}

func (s *simulation) add(index int, planned *flow, sender *sendingHost, moves []scenario.Move) error {
	f := &simulatedFlow{flow: planned, simulation: s, sink: planned.newSink(), buffer: receiveBuffer(planned.Workload.Streams)}
	f.timer = s.NewTimer(f.pump)
	f.replaying = f.replays()
	s.flows = append(s.flows, f)
	sender.flows = append(sender.flows, f)
	if f.recordTo != nil {
		f.encoder = qlogfile.NewEncoder(f.recordTo)
	}

	// Without a server, the client is at the start of the forward link. Behind a NAT it has to dial.
	f.receiverDials = f.Server != "" || f.Reverse && moves != nil
	senderMoves, receiverMoves := moves, []scenario.Move(nil)
	if f.receiverDials {
		senderMoves, receiverMoves = nil, moves
	}
	from, to := address(index, false), address(index, true)
	if sender.host != nil {
		from = sender.host.Addr().Addr()
	}
	receiver, err := f.newHost(to, from, receiverMoves, f.onReceiverActivity, f.Uses.options(sender.streams))
	if err == nil && sender.host == nil {
		sender.host, err = f.newHost(from, to, senderMoves, sender.onActivity, f.Uses.options(sender.streams, sender.observer()))
	}
	if err != nil {
		return err
	}
	s.After(f.start, func() {
		client, server := sender.host, receiver
		if f.receiverDials {
			client, server = server, client
		}
		peer, err := client.Connect(server.Addr())
		if err == nil && !f.receiverDials {
			f.startRecording(peer)
		}
		s.fail(f.blame(err))
	})
	return nil
}

// newHost starts one end of the flow.
func (f *simulatedFlow) newHost(local, remote netip.Addr, moves []scenario.Move, onActivity func(*porous.Host), options []porous.Option) (*porous.Host, error) {
	socket, err := f.simulation.listen(local, remote, moves)
	if err != nil {
		return nil, err
	}
	host, err := porous.Simulate(socket, onActivity, append(options, f.machineOptions()...)...)
	if err != nil {
		return nil, err
	}
	f.simulation.hosts = append(f.simulation.hosts, host)
	if f.ticks() {
		f.simulation.tick(f.Tick, func() {
			onActivity(host)
			host.Flush()
		})
	}
	return host, nil
}

func (f *flow) ticks() bool { return f.Tick != scenario.Tick{} }

// machineOptions gives a host the flow's clock and tick.
func (f *flow) machineOptions() []porous.Option {
	if !f.ticks() {
		return []porous.Option{porous.SimulatedClock(f.Clock)}
	}
	// Bulk is refilled only once a tick, so a small buffer would be its limit.
	return []porous.Option{porous.SimulatedClock(f.Clock), porous.SimulatedSteps(), porous.SendBuffer(tickBuffer)}
}

// tick runs a game loop, out of step with every other.
func (s *simulation) tick(tick scenario.Tick, frame func()) {
	random := rand.New(s.NewRand())
	var timer *netsim.Timer
	timer = s.NewTimer(func() {
		frame()
		timer.Reset(s.Now().Add(tick.Next(random)))
	})
	timer.Reset(s.Now().Add(time.Duration(random.Int64N(int64(tick.Most)))))
}

// awaited reports whether a message may yet arrive. One that is not reliable may have been lost,
// but that cannot be known, so it is awaited for the whole drain.
func (f *simulatedFlow) awaited() bool {
	return f.sink.Messages() < f.offered && f.record.Failure == ""
}

func (f *simulatedFlow) noteConnected() { f.record.Connect = f.simulation.elapsed() - f.start }

func (f *simulatedFlow) onSenderEvent(event porous.Event) {
	switch event.Kind {
	case porous.EventConnected:
		if !f.receiverDials {
			f.noteConnected()
		}
		f.startRecording(event.Peer)
		f.begin(f.simulation.elapsed())
		f.peer = event.Peer
		f.sending = f.opened
		f.blocked = true
	case porous.EventDisconnected:
		f.sending = false
		f.blocked = false
		f.control.stop(f.simulation.elapsed())
		f.simulation.fail(f.end(event.Err))
	}
}

// pump sends what is due, one message of each stream in turn so that streams
// share a channel, and sets the timer for what is not. A game loop needs no timer.
func (f *simulatedFlow) pump() {
	now := f.simulation.elapsed()
	var (
		wakeAt mono.Time
		wait   replayWait
	)
	if f.sending && f.replaying {
		var err error
		wait, err = f.sendReplayed(context.Background(), f.peer, now)
		if err != nil {
			f.simulation.fail(f.end(err))
		}
	}
	for progress := f.sending; progress; {
		progress = false
		f.blocked = wait.room
		wakeAt = 0
		if wait.due > 0 {
			wakeAt = mono.Start.Add(wait.due)
		}
		for _, source := range f.sources {
			if source.Replayed() {
				continue
			}
			if due, more := source.Next(now); more && due > now {
				wakeAt = mono.Earliest(wakeAt, mono.Start.Add(due))
			} else if more && f.offer(source, due, now) {
				progress = true
			}
		}
	}
	if wakeAt != f.wakeAt && !f.ticks() {
		f.wakeAt = wakeAt
		f.timer.Reset(wakeAt)
	}
}

// offer reports whether the source has moved on to another message.
func (f *simulatedFlow) offer(source *traffic.Source, due, now time.Duration) bool {
	switch err := f.send(context.Background(), f.peer, source, due); {
	case err == nil:
		source.Accepted(now)
		return true
	case errors.Is(err, porous.ErrWouldBlock):
		f.blocked = true
	default:
		f.simulation.fail(f.end(err))
	}
	return false
}

func (f *simulatedFlow) onReceiverActivity(host *porous.Host) {
	host.StepInto(f.buffer, func(event porous.Event) {
		switch event.Kind {
		case porous.EventConnected:
			if f.receiverDials {
				f.noteConnected()
			}
		case porous.EventMessage:
			m := &event.Message
			f.simulation.fail(f.blame(f.sink.Receive(f.simulation.elapsed(), m.Channel, m.Mode, m.Data)))
		case porous.EventDisconnected:
			f.simulation.fail(f.end(event.Err))
		}
	})
}
