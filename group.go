package porous

import "github.com/porous-go/porous/pkg/transport"

// Group is several hosts on one port. See [transport.Group].
type Group = transport.Group

// ListenGroup returns this many hosts on one UDP address, so that a server can use as many cores.
// Zero means GOMAXPROCS. The address is as for [Listen]. Each host gets all the options, so limits
// apply to each host, and hooks may run concurrently. The exception is [HostBandwidth], which is
// divided evenly among the hosts.
//
// It requires Linux. Elsewhere the group has one host, and logs a warning.
func ListenGroup(address string, hosts int, options ...Option) (*Group, error) {
	cfg, err := configure(options)
	if err != nil {
		return nil, err
	}
	return transport.ListenGroup(address, hosts, cfg)
}
