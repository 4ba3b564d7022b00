package main

import (
	"fmt"
	"net/netip"

	"github.com/porous-go/porous"
)

// parseAddress does not quote a bad address, which may be a stack or a token in the wrong place.
func parseAddress(text *byte) (netip.AddrPort, error) {
	addr, err := netip.ParseAddrPort(goString(text))
	if err != nil {
		return addr, invalid(`the address must be an IP address and a port, such as "127.0.0.1:7777" or "[::1]:7777"`)
	}
	return addr, nil
}

// set writes addr and a NUL. Only an IPv6 zone can make an address too long.
func (b *addressBuffer) set(addr netip.AddrPort) error {
	if b == nil {
		return invalid("the pointer to porous_address is NULL")
	}
	text := addr.String()
	if len(text) >= len(b) {
		return fmt.Errorf("an address of %d bytes is %w for porous_address", len(text), porous.ErrTooLarge)
	}
	copy(b[:], text)
	b[len(text)] = 0
	return nil
}
