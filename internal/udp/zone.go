package udp

import (
	"net"
	"net/netip"
	"strconv"
	"sync"
	"time"
)

// Listing interfaces is slow, so a listing is kept for a while: for a shorter time if it lacks the
// interface that is asked for.
const (
	zoneHitLifetime  = time.Minute
	zoneMissLifetime = time.Second
)

// zones translates between IPv6 zones and interface indexes, as package net does.
var zones zoneCache

// CanonicalZone spells ip as a socket does for the sender of a datagram: only a
// link-local address has a zone, and that is the name of its interface. If ip has or
// needs a zone that is no interface, it returns ip as it is, and false.
func CanonicalZone(ip netip.Addr) (netip.Addr, bool) {
	linkLocal := ip.Is6() && ip.IsLinkLocalUnicast()
	if ip.Zone() == "" {
		return ip, !linkLocal
	}
	switch found := zones.findIndex(zones.index(ip.Zone())); {
	case found == nil:
		return ip, false
	case linkLocal:
		return ip.WithZone(found.Name), true
	default:
		return ip.WithZone(""), true
	}
}

type zoneCache struct {
	mu         sync.Mutex
	interfaces []net.Interface
	listed     time.Time
}

func (z *zoneCache) name(index uint32) string {
	if index == 0 {
		return ""
	}
	if found := z.findIndex(index); found != nil {
		return found.Name
	}
	return strconv.FormatUint(uint64(index), 10)
}

// index returns 0 for a zone that is neither an interface's name nor a number.
func (z *zoneCache) index(zone string) uint32 {
	if zone == "" {
		return 0
	}
	if found := z.find(func(i *net.Interface) bool { return i.Name == zone }); found != nil {
		return uint32(found.Index)
	}
	if index, err := strconv.ParseUint(zone, 10, 32); err == nil {
		return uint32(index)
	}
	return 0
}

func (z *zoneCache) findIndex(index uint32) *net.Interface {
	return z.find(func(i *net.Interface) bool { return uint32(i.Index) == index })
}

func (z *zoneCache) find(matches func(*net.Interface) bool) *net.Interface {
	z.mu.Lock()
	defer z.mu.Unlock()
	found, age := z.search(matches), time.Since(z.listed)
	if age < zoneMissLifetime || found != nil && age < zoneHitLifetime {
		return found
	}
	z.listed = time.Now()
	if interfaces, err := net.Interfaces(); err == nil {
		z.interfaces = interfaces
	}
	return z.search(matches)
}

func (z *zoneCache) search(matches func(*net.Interface) bool) *net.Interface {
	for i := range z.interfaces {
		if matches(&z.interfaces[i]) {
			return &z.interfaces[i]
		}
	}
	return nil
}
