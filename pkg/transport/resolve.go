package transport

import (
	"context"
	"net"
	"net/netip"
	"slices"

	"github.com/porous-go/porous/internal/engine/fault"
)

var ipv4Loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// resolve returns the addresses to try, in order, for a socket that is bound to own.
func resolve(ctx context.Context, own netip.Addr, address string) ([]netip.AddrPort, error) {
	if addr, err := netip.ParseAddrPort(address); err == nil {
		return withPort(expandWildcard(addr.Addr(), own), addr.Port()), nil
	}
	name, service, err := net.SplitHostPort(address)
	if err != nil {
		return nil, fault.Invalid("%v", err)
	}
	port, err := net.DefaultResolver.LookupPort(ctx, "udp", service)
	if err != nil {
		return nil, fault.Invalid("%v", err)
	}
	ips, err := lookUp(ctx, own, name)
	return withPort(ips, uint16(port)), err
}

// serverName returns the name in "host:port", or nothing if the host is an IP address.
func serverName(address string) string {
	name, _, _ := net.SplitHostPort(address) // resolve reports the error
	if _, err := netip.ParseAddr(name); err == nil {
		return ""
	}
	return name
}

func lookUp(ctx context.Context, own netip.Addr, name string) ([]netip.Addr, error) {
	if name == "" {
		return reachable(own, ipv4Loopback, netip.IPv6Loopback()), nil
	}
	if ip, err := netip.ParseAddr(name); err == nil { // before the name of a service
		return expandWildcard(ip, own), nil
	}
	network := "ip"
	if own.Is4() {
		network = "ip4"
	} else if own.IsValid() && !own.IsUnspecified() {
		network = "ip6"
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, network, name) // sorted as in RFC 6724
	if !slices.ContainsFunc(ips, func(ip netip.Addr) bool { return !ip.IsLoopback() }) {
		// For "localhost" the resolver puts ::1 first, but local servers mostly listen on 127.0.0.1.
		slices.SortStableFunc(ips, func(a, b netip.Addr) int { return a.Unmap().BitLen() - b.Unmap().BitLen() })
	}
	return interleave(ips), err
}

// expandWildcard returns ip itself, unless it is a wildcard, such as a listener's address
// has. That means this machine, as it does to package net.
func expandWildcard(ip, own netip.Addr) []netip.Addr {
	ip = ip.Unmap()
	switch ip {
	case netip.IPv4Unspecified():
		return []netip.Addr{ipv4Loopback}
	case netip.IPv6Unspecified():
		return reachable(own, netip.IPv6Loopback(), ipv4Loopback)
	default:
		return []netip.Addr{ip}
	}
}

func reachable(own netip.Addr, ips ...netip.Addr) []netip.Addr {
	return slices.DeleteFunc(ips, func(ip netip.Addr) bool { return !reaches(own, ip) })
}

// reaches reports whether a socket that is bound to own can send to ip's family.
func reaches(own, ip netip.Addr) bool {
	return own.Is4() == ip.Is4() || own == netip.IPv6Unspecified() || !own.IsValid()
}

// interleave has the families take turns, so that one that is broken delays the other
// by a single attempt (RFC 8305 section 4). It drops repeats.
func interleave(ips []netip.Addr) []netip.Addr {
	var first, second, all []netip.Addr
	for _, ip := range ips {
		family := &first
		ip = ip.Unmap()
		if ip.Is4() != ips[0].Unmap().Is4() {
			family = &second
		}
		if !slices.Contains(*family, ip) {
			*family = append(*family, ip)
		}
	}
	both := min(len(first), len(second))
	for i := range both {
		all = append(all, first[i], second[i])
	}
	return slices.Concat(all, first[both:], second[both:])
}

func withPort(ips []netip.Addr, port uint16) (addrs []netip.AddrPort) {
	for _, ip := range ips {
		addrs = append(addrs, netip.AddrPortFrom(ip, port))
	}
	return addrs
}
