package uplink

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins"
)

const (
	ms = time.Millisecond

	bulkChannel, highChannel = 0, 1
	bulkSize                 = 1000
	// tick is how often a server that is not stepped sends.
	tick = time.Second / 60
)

// setup describes a server.
type setup struct {
	seed uint64
	// limit is HostBandwidth. The uplink is 5% faster than that, unless its rate is given.
	limit, uplink int64
	stack         string
	// step makes it a stepped host, and clock gives it a coarse clock.
	step, clock time.Duration
	change      func(*transport.Config)
}

// server is a host whose clients are all behind one uplink. In each tick it sends to them all.
type server struct {
	*simtest.Pair
	setup   setup
	clients []*client
	// wireBytes counts what the server has offered to the uplink, with headers.
	wireBytes int

	t *testing.T
}

// client is one connection, with what the server sends on it and what has arrived.
type client struct {
	*simtest.End
	// peer is the server's end.
	peer   *porous.Peer
	down   *netsim.Link
	oneWay time.Duration

	// The server keeps the channel full while download is set, and sends a message of
	// gameSize in each tick unless that is zero.
	download                     bool
	downloadChannel, gameChannel int
	gameSize                     int

	downloaded int
	// delays holds how much longer than oneWay each game message took.
	delays []time.Duration
}

func parseStack(t *testing.T, text string) []plugin.Plugin {
	stack, err := plugins.Catalog().Parse(cmp.Or(text, "default"))
	require.NoError(t, err)
	return stack
}

func newServer(t *testing.T, setup setup) *server {
	s := &server{setup: setup, t: t}
	s.Pair = simtest.New(t, simtest.Setup{
		Seed: setup.seed, Plugins: parseStack(t, setup.stack), Link: netsim.LinkConfig{Delay: time.Nanosecond},
		Config: transport.Config{Channels: []transport.ChannelConfig{highChannel: {HighPriority: true}}},
		Server: func(c *transport.Config) {
			c.HostBandwidth = setup.limit
			c.SendBuffer = int(max(setup.limit/15, 16<<10))
			c.SimulatedSteps = setup.step > 0
			c.SimulatedClock = setup.clock
			if setup.change != nil {
				setup.change(c)
			}
		},
	})
	rate := cmp.Or(setup.uplink, setup.limit*105/100)
	require.NoError(t, s.Down.Set(netsim.LinkConfig{Rate: 8 * rate, Queue: int(max(rate/5, 30_000))}))
	s.Down.Filter(func(d netsim.Datagram) bool {
		s.wireBytes += d.Size()
		return true
	})
	if setup.step > 0 {
		s.Server.OnActivity = s.send
		s.Server.StepEvery(func() time.Duration { return setup.step })
	} else {
		s.every(tick, s.send)
	}
	return s
}

func (s *server) every(period time.Duration, f func()) {
	s.After(period, func() {
		f()
		s.every(period, f)
	})
}

// connect adds a client with a link of its own behind the uplink.
func (s *server) connect(link netsim.LinkConfig) *client {
	addr := netip.AddrFrom4([4]byte{198, 51, 100, byte(len(s.clients) + 1)})
	down, err := s.NewLink(link)
	require.NoError(s.t, err)
	up, err := s.NewLink(netsim.LinkConfig{Delay: link.Delay})
	require.NoError(s.t, err)
	s.Route(simtest.ServerAddr.Addr(), addr, s.Down, down)
	s.Route(addr, simtest.ServerAddr.Addr(), up)

	c := &client{End: s.AddHost(netip.AddrPortFrom(addr, 5000), nil), down: down, oneWay: link.Delay}
	c.OnMessage = func(m porous.Message) {
		if len(m.Data) == bulkSize {
			c.downloaded += bulkSize
		} else {
			c.delays = append(c.delays, s.Now().Sub(mono.Time(binary.BigEndian.Uint64(m.Data)))-c.oneWay)
		}
	}
	s.Server.Opened = false
	c.Dial(simtest.ServerAddr)
	require.True(s.t, s.RunUntil(10*time.Second, func() bool { return c.Opened && s.Server.Opened }))
	c.peer = s.Server.Peer
	s.clients = append(s.clients, c)
	return c
}

// downloads starts this many, with round trips from 10 ms in steps of 20.
func (s *server) downloads(count int) []*client {
	clients := make([]*client, count)
	for i := range clients {
		clients[i] = s.connect(netsim.LinkConfig{Delay: time.Duration(5+10*i) * ms})
	}
	for _, c := range clients {
		c.download = true
	}
	return clients
}

func (s *server) game(channel, size int) *client {
	c := s.connect(netsim.LinkConfig{Delay: 20 * ms})
	c.gameChannel = channel
	c.gameSize = size
	return c
}

// send is a tick. A stepped host has just stepped, so bulk data has used the limit first.
func (s *server) send() {
	var data [bulkSize]byte
	binary.BigEndian.PutUint64(data[:], uint64(s.Now()))
	for _, c := range s.clients {
		if c.gameSize > 0 {
			require.NoError(s.t, c.peer.Send(s.t.Context(), c.gameChannel, porous.Reliable, data[:c.gameSize]))
		}
		for more := c.download; more; {
			more = c.peer.Send(s.t.Context(), c.downloadChannel, porous.Reliable, data[:]) == nil
		}
	}
	s.Server.Host.Flush()
}

// measure lets the traffic settle, counts afresh for a time, and returns the bytes a second on the uplink.
func (s *server) measure(settle, length time.Duration) float64 {
	s.Run(settle)
	s.wireBytes = 0
	for _, c := range s.clients {
		c.downloaded = 0
		c.delays = nil
	}
	s.Run(length)
	return float64(s.wireBytes) / length.Seconds()
}

// fairness returns Jain's index of the downloads.
func fairness(clients []*client) float64 {
	var sum, squares float64
	for _, c := range clients {
		sum += float64(c.downloaded)
		squares += float64(c.downloaded) * float64(c.downloaded)
	}
	return sum * sum / (float64(len(clients)) * squares)
}

// p99 returns that percentile of the game's delay beyond its path's.
func (c *client) p99(t *testing.T) time.Duration {
	require.NotEmpty(t, c.delays)
	slices.Sort(c.delays)
	return c.delays[len(c.delays)*99/100]
}
