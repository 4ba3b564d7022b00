package transport

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"

	"golang.org/x/net/bpf"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/udp"
)

const maxGroupSize = 1024

// ListenGroup returns a group of this many hosts on a UDP address, all with the same
// config. Zero means GOMAXPROCS. Like [Listen], it fails if the port is in use.
// HostBandwidth is the limit of the whole group, and is divided evenly among its hosts.
//
// Where the kernel cannot steer frames, as on every system but Linux, and under gVisor, the
// group has one host, and logs a warning.
func ListenGroup(address string, hosts int, cfg Config) (*Group, error) {
	return listenGroup(address, hosts, cfg, udp.ListenSteered)
}

func listenGroup(address string, hosts int, cfg Config, listenSteered func(string, int, []bpf.Instruction) (*udp.SteeredPort, error)) (*Group, error) {
	if err := within("the number of hosts", hosts, 0, maxGroupSize); err != nil {
		return nil, err
	}
	if cfg.ReusePort {
		return nil, fault.Invalid("ReusePort cannot be set on a group, which keeps its port to itself")
	}
	hosts = cmp.Or(hosts, min(runtime.GOMAXPROCS(0), maxGroupSize))

	g := &Group{changed: make(chan struct{}, 1)}
	if hosts > 1 {
		var err error
		g.port, err = listenSteered(address, hosts, steeringProgram(uint32(hosts)))
		if err != nil {
			if !errors.Is(err, udp.ErrNoSteering) {
				return nil, err
			}
			if cfg.Logger != nil {
				cfg.Logger.Warn("the group has only one host", "wanted", hosts, "reason", err.Error())
			}
			hosts = 1
		}
	}
	if err := g.addHosts(address, hosts, cfg); err != nil {
		_ = g.closeSockets() // the first error is the one that matters
		return nil, err
	}
	if !cfg.Stepped && !cfg.Paused {
		for _, m := range g.members {
			m.host.Start()
		}
	}
	return g, nil
}

// addHosts leaves them paused, since none may read before it knows all the others.
func (g *Group) addHosts(address string, hosts int, cfg Config) error {
	if cfg.HostBandwidth != 0 {
		what := fmt.Sprintf("HostBandwidth, for a group of %d,", hosts)
		if err := within(what, cfg.HostBandwidth, int64(hosts)*format.MinBandwidth, format.MaxBandwidth); err != nil {
			return err
		}
		cfg.HostBandwidth /= int64(hosts)
	}
	cfg.Paused = true
	for i := range hosts {
		h, err := listen(cfg, false, func(o udp.Options) (udp.Socket, error) {
			if g.port == nil {
				return udp.Listen(address, o)
			}
			return udp.Adopt(g.port.Conns[i], o), nil
		})
		if err != nil {
			return err
		}
		h.endpoint.RestrictIDs(uint32(i), uint32(hosts))
		h.member = &member{group: g, host: h}
		h.driver.Steer = g.steer
		g.drivers = append(g.drivers, &h.driver)
		g.members = append(g.members, h.member)
		g.remaining.Add(1)
	}
	return nil
}
