// Package crowd simulates a server whose clients share one link, and measures what
// becomes of their messages. A stack that is safe for one flow can still collapse here,
// since one flow of many changes little by backing off.
package crowd

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
)

const (
	defaultDeadline = 150 * time.Millisecond
	downloadSize    = 16 << 10
	// Clients dial at random times within joinTime. Messages have drainTime to arrive after the end.
	joinTime, drainTime = time.Second, 2 * time.Second
)

var serverAddr = netip.MustParseAddrPort("192.0.2.1:7777")

// Game is a stream of messages of at least eight bytes. The zero Game is a download.
type Game struct {
	Size, Hz int
	Mode     porous.Mode
}

// Rate returns about how many bits a second the game takes of a link, with headers and no repair.
func (g Game) Rate() float64 { return float64(8 * g.Hz * (g.Size + 50*(1+g.Size/1400))) }

// Client receives one game or one download.
type Client struct {
	Game Game
	// Delay is added to the shared link's, each way.
	Delay time.Duration
	// Idle is how long a download's connection is open before it begins.
	Idle time.Duration
}

// Change edits the shared link at a time.
type Change struct {
	At   time.Duration
	Edit func(*netsim.LinkConfig)
}

// Outage returns the changes that take the link down for a while.
func Outage(at, length time.Duration) []Change {
	return []Change{
		{at, func(l *netsim.LinkConfig) { l.Down = true }},
		{at + length, func(l *netsim.LinkConfig) { l.Down = false }},
	}
}

// Policer sets Police and PoliceBurst of the shared link. The zero Policer leaves them as they are.
type Policer struct {
	// Rate is in bits a second, and Burst in bytes. Both count IP and UDP headers.
	Rate  float64
	Burst int
}

// Scenario is a server, its clients and the link between them.
type Scenario struct {
	Seed uint64
	// Link leads from the server to all clients, and Reverse back.
	Link, Reverse netsim.LinkConfig
	Policer       Policer
	Changes       []Change
	Clients       []Client
	// Staggered gives each game its own phase. Otherwise the server sends to all in one tick.
	Staggered bool
	// What happens from WarmUp to Duration is measured.
	WarmUp, Duration time.Duration
	// Deadline is how long a message may take and be on time. Default 150 ms.
	Deadline time.Duration
}

// world is a scenario that is being run.
type world struct {
	Scenario
	network *netsim.Network
	random  *rand.Rand
	options []porous.Option
	// peers holds the server's end of each connection, once it is open.
	peers   []*porous.Peer
	clients map[netip.Addr]int
	buffer  []byte
	tally   tally
	err     error
}

// Run plays the scenario with these options for every host. A connection that ends is no
// error: its messages are late.
func (s Scenario) Run(options ...porous.Option) (Result, error) {
	s.Deadline = cmp.Or(s.Deadline, defaultDeadline)
	w := &world{
		Scenario: s, network: netsim.New(s.Seed), random: rand.New(rand.NewPCG(s.Seed, 0)),
		options: append([]porous.Option{porous.SendBuffer(8 * downloadSize)}, options...),
		peers:   make([]*porous.Peer, len(s.Clients)), clients: map[netip.Addr]int{}, buffer: make([]byte, 4*downloadSize),
		tally: tally{received: make([]int, len(s.Clients))},
	}
	if err := w.build(); err != nil {
		return Result{}, err
	}
	w.network.Run(s.Duration + drainTime)
	return w.result(), w.err
}

func (w *world) build() error {
	if w.Policer.Rate > 0 {
		w.Link.Police = int64(math.Round(w.Policer.Rate))
		w.Link.PoliceBurst = w.Policer.Burst
	}
	link, err := w.network.NewLink(w.Link)
	if err != nil {
		return err
	}
	reverse, err := w.network.NewLink(w.Reverse)
	if err != nil {
		return err
	}
	link.Observe(w.onPassage)
	reverse.Observe(w.onReversePassage)
	for _, change := range w.Changes {
		w.network.After(change.At, func() {
			config := link.Config()
			change.Edit(&config)
			w.fail(link.Set(config))
		})
	}
	if _, err := w.listen(serverAddr, w.onServerEvent); err != nil {
		return err
	}
	for i := range w.Clients {
		if err := w.addClient(i, link, reverse); err != nil {
			return err
		}
	}
	return nil
}

func (w *world) listen(addr netip.AddrPort, onEvent func(porous.Event)) (*porous.Host, error) {
	socket, err := w.network.Listen(addr)
	if err != nil {
		return nil, err
	}
	received := make([]byte, 0, downloadSize)
	return porous.Simulate(socket, func(h *porous.Host) { h.StepInto(received, onEvent) }, w.options...)
}

func (w *world) addClient(i int, link, reverse *netsim.Link) error {
	ip := netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)})
	w.clients[ip] = i
	var access [2]*netsim.Link
	for j := range access {
		var err error
		access[j], err = w.network.NewLink(netsim.LinkConfig{Delay: w.Clients[i].Delay})
		if err != nil {
			return err
		}
	}
	w.network.Route(serverAddr.Addr(), ip, link, access[0])
	w.network.Route(ip, serverAddr.Addr(), access[1], reverse)
	host, err := w.listen(netip.AddrPortFrom(ip, 5000), func(e porous.Event) {
		w.checkEnd(e)
		if e.Kind == porous.EventMessage {
			w.onMessage(i, e.Message.Data)
		}
	})
	if err != nil {
		return err
	}
	w.network.After(w.upTo(joinTime), func() {
		_, err := host.Connect(serverAddr)
		w.fail(err)
	})
	return nil
}

func (w *world) onServerEvent(e porous.Event) {
	w.checkEnd(e)
	if e.Kind != porous.EventConnected {
		return
	}
	i := w.clients[e.Peer.Addr().Addr()]
	w.peers[i] = e.Peer
	game := w.Clients[i].Game
	if game.Hz == 0 {
		w.every(w.Clients[i].Idle, 5*time.Millisecond, func() { w.fill(i) })
		return
	}
	tick := time.Second / time.Duration(game.Hz)
	phase := tick - w.elapsed()%tick
	if w.Staggered {
		phase = w.upTo(tick)
	}
	w.every(phase, tick, func() { w.play(i) })
}

// every repeats some work until the scenario ends.
func (w *world) every(first, period time.Duration, work func()) {
	var timer *netsim.Timer
	timer = w.network.NewTimer(func() {
		if w.elapsed() < w.Duration {
			work()
			timer.Reset(w.network.Now().Add(period))
		}
	})
	timer.Reset(w.network.Now().Add(first))
}

// play sends a game's message with the time in it. One that is refused is late.
func (w *world) play(i int) {
	game := w.Clients[i].Game
	if w.measures(w.elapsed()) {
		w.tally.due++
		w.tally.payload += game.Size
	}
	binary.BigEndian.PutUint64(w.buffer, uint64(w.elapsed()))
	_ = w.peers[i].Send(context.Background(), 0, game.Mode, w.buffer[:game.Size])
}

// fill keeps a download's send buffer full.
func (w *world) fill(i int) {
	for err := error(nil); err == nil; {
		err = w.peers[i].Send(context.Background(), 0, porous.Reliable, w.buffer[:downloadSize])
	}
}

func (w *world) checkEnd(e porous.Event) {
	if errors.Is(e.Err, porous.ErrPlugin) || errors.Is(e.Err, fault.ErrInternal) || errors.Is(e.Err, porous.ErrProtocol) {
		w.fail(e.Err)
	}
}

func (w *world) fail(err error) { w.err = cmp.Or(w.err, err) }

func (w *world) elapsed() time.Duration { return w.network.Now().Sub(mono.Start) }

func (w *world) upTo(d time.Duration) time.Duration { return time.Duration(w.random.Int64N(int64(d))) }
