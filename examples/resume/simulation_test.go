package main

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
)

const (
	fileSize = 2<<20 + 1
	linkRate = 1 << 20 // bytes a second
	oneWay   = 20 * time.Millisecond
	queue    = 32 << 10
)

var (
	serverAddr = netip.MustParseAddrPort("192.0.2.1:7777")
	clientAddr = netip.MustParseAddrPort("192.0.2.2:0")
)

// simulation has a link between serverAddr and clientAddr, and a folder for the download.
type simulation struct {
	*netsim.Network
	t        *testing.T
	up, down *netsim.Link
	name     string
	log      strings.Builder // of the clients
}

// process is a machine that runs in the simulator.
type process struct {
	socket                     *netsim.Socket
	host                       *porous.Host
	interrupted, crashed, done bool
	err                        error
}

func newSimulation(t *testing.T, seed uint64) *simulation {
	s := &simulation{Network: netsim.New(seed), t: t, name: filepath.Join(t.TempDir(), "copy")}
	route := func(from, to netip.AddrPort) *netsim.Link {
		link, err := s.NewLink(netsim.LinkConfig{Rate: 8 * linkRate, Delay: oneWay, Queue: queue})
		require.NoError(t, err)
		s.Route(from.Addr(), to.Addr(), link)
		return link
	}
	s.up = route(clientAddr, serverAddr)
	s.down = route(serverAddr, clientAddr)
	return s
}

func (s *simulation) listen(addr netip.AddrPort, options ...porous.Option) *process {
	socket, err := s.Listen(addr)
	require.NoError(s.t, err)
	host, err := porous.Simulate(socket, nil, append(hostOptions(porous.SimulatedSteps()), options...)...)
	require.NoError(s.t, err)
	return &process{socket: socket, host: host}
}

// drive is the function of that name in main.go, in virtual time.
func (s *simulation) drive(p *process, m machine) {
	if p.crashed {
		return
	}
	if p.interrupted {
		m.shutDown(s.Now())
	}
	p.done, p.err = m.step(s.Now())
	if p.done {
		require.Zero(s.t, p.host.Stats().Peers, "Close would abort them")
		require.NoError(s.t, p.host.Close(s.t.Context()))
		return
	}
	s.After(tick, func() { s.drive(p, m) })
}

func (s *simulation) serve(content []byte, options ...porous.Option) *process {
	p := s.listen(serverAddr, options...)
	s.drive(p, newServer(p.host, content))
	return p
}

func (s *simulation) get() *process {
	p := s.listen(clientAddr, porous.DialOnly())
	random := rand.New(s.NewRand())
	jitter := func(limit time.Duration) time.Duration { return time.Duration(random.Int64N(int64(limit))) }
	s.drive(p, &client{host: p.host, server: serverAddr, name: s.name, out: &s.log, jitter: jitter})
	return p
}

func (p *process) crash() {
	p.crashed = true
	p.socket.Close()
}

func (s *simulation) setOutage(down bool) {
	for _, link := range []*netsim.Link{s.up, s.down} {
		config := link.Config()
		config.Down = down
		require.NoError(s.t, link.Set(config))
	}
}

// await returns the process's error.
func (s *simulation) await(p *process, limit time.Duration) error {
	s.t.Helper()
	require.True(s.t, s.RunUntil(limit, func() bool { return p.done }), "it still runs after %v:\n%s", limit, &s.log)
	return p.err
}

// runToHalfway stops when the disk has half of a file of fileSize.
func (s *simulation) runToHalfway() {
	for range time.Minute / tick {
		s.Run(tick)
		if s.bytesOnDisk() >= fileSize/2 {
			return
		}
	}
	require.FailNow(s.t, "the download did not get halfway", s.log.String())
}

func (s *simulation) bytesOnDisk() int {
	info, err := os.Stat(s.name + ".part")
	if err != nil {
		return 0
	}
	return int(info.Size())
}

// offsets returns where each connection began to download.
func (s *simulation) offsets() []int { return logged(s, `from byte (\d+)`, strconv.Atoi) }

func (s *simulation) delays() []time.Duration {
	return logged(s, `retrying in (\S+):`, time.ParseDuration)
}

func logged[T int | time.Duration](s *simulation, pattern string, parse func(string) (T, error)) (values []T) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(s.log.String(), -1) {
		value, err := parse(match[1])
		require.NoError(s.t, err)
		values = append(values, value)
	}
	return values
}

func randomFile(seed byte, size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(content)
	return content
}

func requireOnlyFile(t *testing.T, name string, want []byte) {
	t.Helper()
	got, err := os.ReadFile(name)
	require.NoError(t, err)
	require.True(t, bytes.Equal(want, got), "the file differs")
	entries, err := os.ReadDir(filepath.Dir(name))
	require.NoError(t, err)
	require.Len(t, entries, 1)
}
