package transport

import (
	"context"
	"net/netip"
	"time"

	"golang.org/x/net/bpf"

	"github.com/porous-go/porous/internal/driver"
	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/internal/udp"
)

// ListenOnSocket returns a host on a socket of the test's own, which can play a
// system that the test does not run on.
func ListenOnSocket(socket udp.Socket, cfg Config) (*Host, error) {
	return listen(cfg, false, func(udp.Options) (udp.Socket, error) { return socket, nil })
}

// DialAddresses is [Host.Dial] after the resolver, which cannot run in virtual time.
func (h *Host) DialAddresses(ctx context.Context, addrs []netip.AddrPort) (*Peer, error) {
	return dialFirst(ctx, addrs, h.attemptWith(opening.Dial{}))
}

// Resolve finds a name's addresses, and Interleave orders them.
var Resolve, Interleave = resolve, interleave

// HostBandwidth returns the limit that the host's engine was given.
func (h *Host) HostBandwidth() int64 { return h.cfg.forEngine(time.Now).HostBandwidth }

// Mode returns the driver's.
func (h *Host) Mode() driver.Mode {
	h.driver.Lock()
	defer h.driver.Unlock()
	return h.driver.Mode()
}

// ListenGroupWithoutSteering is [ListenGroup] on a system that cannot steer.
func ListenGroupWithoutSteering(address string, hosts int, cfg Config) (*Group, error) {
	return listenGroup(address, hosts, cfg, func(string, int, []bpf.Instruction) (*udp.SteeredPort, error) { return nil, udp.ErrNoSteering })
}

// StopNow ends the host in whatever mode it is, where Close would start it first.
func (h *Host) StopNow() error { return h.stop(errHostClosed) }

// SetDrift makes a simulated host's clock run fast by this share. That counts from a day before the
// network starts, so the clock also has an offset.
func (c *Config) SetDrift(drift float64) { c.simulatedDrift = drift }
