package model

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins"
)

// minDefaultWindow is the smallest of the sequencers' default windows.
const minDefaultWindow = 8192

// world is one seed's server and clients. Each client is behind a NAT, on a path of its own.
type world struct {
	*simtest.Pair
	dice
	t     *testing.T
	setup setup

	// apps[0] is the server's.
	apps       []*app
	paths      []*path
	endpoints  []*endpoint
	lastTag    uint64
	restsBegun int
	scratch    []byte
	journal    []string
	seen       featureSet
}

func newWorld(t *testing.T, seed int) *world {
	w := &world{t: t, dice: dice{rand.New(rand.NewPCG(uint64(seed), 0))}, seen: featureSet{}}
	w.setup = drawSetup(w.dice, seed)
	stack, err := plugins.Catalog().Parse(w.setup.stack)
	require.NoError(t, err)
	whole, err := porous.NewStack(stack...)
	require.NoError(t, err)
	channels, terms := w.makeChannels(whole.Sequencer)
	w.Pair = simtest.New(t, simtest.Setup{
		Seed: uint64(seed), Plugins: stack, NearWrap: w.setup.nearWrap,
		Config: transport.Config{Channels: channels}, Server: w.configure(0),
	})
	w.addApp("server", w.Server, w.setup.hosts[0])
	for i := range w.setup.links {
		w.addClient(i, terms)
	}
	return w
}

func (w *world) makeChannels(usual sequencing.Factory) (configs []transport.ChannelConfig, terms []channelTerms) {
	for _, c := range w.setup.channels {
		sequencer := usual
		if c.Sequencer != "" {
			parsed, err := plugins.Catalog().Parse(fmt.Sprintf("%s:window=%d", c.Sequencer, c.Window))
			require.NoError(w.t, err)
			sequencer = parsed[0].(sequencing.Factory)
		}
		configs = append(configs, transport.ChannelConfig{HighPriority: c.HighPriority, Weight: c.Weight, Sequencer: sequencer})
		terms = append(terms, channelTerms{
			ordered: sequencer.Ordered, window: cmp.Or(c.Window, minDefaultWindow), skipsOvertaken: sequencer.Name == "playout",
			highPriority: c.HighPriority,
		})
	}
	return configs, terms
}

// configure gives a host its limits, and its number as the token that the server knows it by.
func (w *world) configure(host int) func(*transport.Config) {
	h := w.setup.hosts[host]
	return func(c *transport.Config) {
		c.MaxMessage, c.SendBuffer, c.ReceiveBuffer = h.MaxMessage, h.SendBuffer, h.ReceiveBuffer
		c.LinkMTU, c.Timeout, c.Token = h.LinkMTU, h.Timeout, []byte{byte(host)}
		c.SimulatedClock = h.Clock
		c.ArrivalTimes = h.ArrivalTimes
	}
}

func (w *world) addClient(i int, terms []channelTerms) {
	public := [2]netip.Addr{netip.AddrFrom4([4]byte{198, 51, 100, byte(1 + i)}), netip.AddrFrom4([4]byte{203, 0, 113, byte(1 + i)})}
	nat := w.NewNAT(public[0])
	socket, err := nat.Listen(netip.MustParseAddrPort("10.0.0.1:5000"))
	require.NoError(w.t, err)
	name := fmt.Sprint("client", i)
	client := w.addEndpoint(name, w.addApp(name, w.AddHostOn(socket, w.configure(i+1)), w.setup.hosts[i+1]), terms)
	server := w.addEndpoint("server to "+name, w.apps[0], terms)
	client.remote, client.other, server.remote, server.other = server, server.side, client, client.side

	p := &path{world: w, nat: nat, socket: socket, public: public, client: client, server: server, working: w.setup.links[i]}
	client.path, server.path = p, p
	up, down := p.addLink(client), p.addLink(server)
	for _, addr := range public {
		w.Route(addr, simtest.ServerAddr.Addr(), up)
		w.Route(simtest.ServerAddr.Addr(), addr, down)
	}
	w.paths = append(w.paths, p)
}

// note adds a line to the story that a failure prints.
func (w *world) note(format string, args ...any) {
	w.journal = append(w.journal, clock(w.Now())+" "+fmt.Sprintf(format, args...))
}

func (w *world) history() (sides []*side) {
	for _, e := range w.endpoints {
		sides = append(sides, e.side)
	}
	return sides
}
