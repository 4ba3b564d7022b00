// Package simtest joins two hosts in virtual time, so that a test can read like
// the event that it is about.
package simtest

import (
	"cmp"
	"io"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

// OneWay is the delay of a link that has not been given one.
const OneWay = 25 * time.Millisecond

// Where the two hosts are.
var (
	ClientAddr = netip.MustParseAddrPort("192.0.2.1:5000")
	ServerAddr = netip.MustParseAddrPort("192.0.2.2:7777")
)

// Setup describes a pair. The zero Setup is the default stack on a clean link.
type Setup struct {
	Seed uint64
	// Link is for both directions.
	Link    netsim.LinkConfig
	Plugins []plugin.Plugin
	// Config is for both hosts. Its Stack comes from Plugins.
	Config transport.Config
	// Client and Server, if set, change the config of one host.
	Client, Server func(*transport.Config)
	// NearWrap starts every ID just below its wrap-around.
	NearWrap bool
}

// Pair is a client and a server, with a link each way.
type Pair struct {
	*netsim.Network
	Client, Server *End
	// Up leads from the client to the server.
	Up, Down *netsim.Link

	t     testing.TB
	setup Setup
}

// New returns a pair whose client has not dialed yet.
func New(t testing.TB, setup Setup) *Pair {
	t.Helper()
	p := &Pair{Network: netsim.New(setup.Seed), t: t, setup: setup}
	setup.Link.Delay = cmp.Or(setup.Link.Delay, OneWay)
	var err error
	p.Up, err = p.NewLink(setup.Link)
	require.NoError(t, err)
	p.Down, err = p.NewLink(setup.Link)
	require.NoError(t, err)
	p.Route(netip.Addr{}, ServerAddr.Addr(), p.Up)
	p.Route(ServerAddr.Addr(), netip.Addr{}, p.Down)
	p.Client, p.Server = p.AddHost(ClientAddr, setup.Client), p.AddHost(ServerAddr, setup.Server)
	return p
}

// Connect returns a pair that has connected and, on a clean link, fallen silent.
func Connect(t testing.TB, setup Setup) *Pair {
	t.Helper()
	p := New(t, setup)
	p.Client.Dial(ServerAddr)
	p.AwaitOpen()
	return p
}

// AwaitOpen runs until both ends are connected, and their first pings are done.
func (p *Pair) AwaitOpen() {
	p.t.Helper()
	open := p.RunUntil(time.Minute, func() bool { return p.Client.Opened && p.Server.Opened })
	require.True(p.t, open, "no connection; the client says %v, and the server %v", p.Client.Err, p.Server.Err)
	p.Run(3 * p.Up.Config().Delay)
}

// AddHost starts one more host, with the pair's config as changed by change.
func (p *Pair) AddHost(addr netip.AddrPort, change func(*transport.Config)) *End {
	p.t.Helper()
	socket, err := p.Listen(addr)
	require.NoError(p.t, err)
	return p.AddHostOn(socket, change)
}

// AddHostOn is AddHost for a socket that exists, such as one behind a NAT.
func (p *Pair) AddHostOn(socket *netsim.Socket, change func(*transport.Config)) *End {
	p.t.Helper()
	cfg := p.setup.Config
	var err error
	cfg.Stack, err = porous.NewStack(p.setup.Plugins...)
	require.NoError(p.t, err)
	if p.setup.NearWrap {
		cfg.Rand = nearWrap{p.NewRand()}
	}
	if change != nil {
		change(&cfg)
	}
	e := &End{Socket: socket, t: p.t}
	e.Host, err = transport.Simulate(socket, e.onActivity, cfg)
	require.NoError(p.t, err)
	return e
}

// SetLinks changes both directions.
func (p *Pair) SetLinks(change func(*netsim.LinkConfig)) {
	p.t.Helper()
	for _, link := range []*netsim.Link{p.Up, p.Down} {
		cfg := link.Config()
		change(&cfg)
		require.NoError(p.t, link.Set(cfg))
	}
}

// Channels returns a config with this many plain channels.
func Channels(n int) transport.Config {
	return transport.Config{Channels: make([]transport.ChannelConfig, n)}
}

// nearWrap sets the high bits of connection IDs, which all other IDs start from.
// The engine draws one as the low half of eight bytes.
type nearWrap struct{ source io.Reader }

func (r nearWrap) Read(b []byte) (int, error) {
	n, err := r.source.Read(b)
	if len(b) == 8 {
		b[4] = 0xff
		b[5] = 0xff
		b[6] = 0xff
		b[7] = b[7] | 0xf0
	}
	return n, err
}
