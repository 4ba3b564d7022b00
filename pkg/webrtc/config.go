//go:build !js

package webrtc

import (
	"cmp"
	"fmt"
	"net/netip"
	"net/url"
	"strings"

	"github.com/porous-go/porous"
)

// Config holds a server's settings. A zero field takes its default.
type Config struct {
	// Public holds the addresses that browsers send to. The default is the address that the
	// server listens on, so a server on a wildcard address or behind a NAT must set it.
	Public []netip.AddrPort
	// Origins lists the origins whose pages may connect, such as "https://example.com",
	// besides the server's own. "*" allows any.
	Origins []string
	// MaxSessions limits the data channels, open or half-open. Default 1,024.
	MaxSessions int
	// MaxHalfOpen limits the sessions whose data channel has not opened yet. Default 256.
	MaxHalfOpen int
	// MaxPerSource limits the sessions of one IPv4 address or one IPv6 /64. Default 64.
	MaxPerSource int
	// OfferRate limits the offers a second from one such source, which is
	// taken from the request's RemoteAddr. Ten seconds' worth may come at once. Default 2.
	OfferRate int
}

func (c Config) withDefaults() Config {
	c.MaxSessions = cmp.Or(c.MaxSessions, 1024)
	c.MaxHalfOpen = cmp.Or(c.MaxHalfOpen, 256)
	c.MaxPerSource = cmp.Or(c.MaxPerSource, 64)
	c.OfferRate = cmp.Or(c.OfferRate, 2)
	return c
}

func (c Config) check() error {
	if min(c.MaxSessions, c.MaxHalfOpen, c.MaxPerSource, c.OfferRate) < 0 {
		return invalid("MaxSessions, MaxHalfOpen, MaxPerSource and OfferRate cannot be negative")
	}
	for _, public := range c.Public {
		if !public.IsValid() || public.Addr().Unmap().IsUnspecified() || public.Port() == 0 {
			return invalid("a browser cannot send to %v; set Public to the server's IP address and port", public)
		}
	}
	for _, origin := range c.Origins {
		if origin != "*" && hostOf(origin) == "" {
			return invalid(`%q is not an origin; write one such as "https://example.com", with no path`, origin)
		}
	}
	return nil
}

// hostOf returns the host and port of an origin (RFC 6454), or "" if it is none.
func hostOf(origin string) string {
	parsed, err := url.Parse(origin)
	if err != nil || !strings.EqualFold(origin, parsed.Scheme+"://"+parsed.Host) {
		return ""
	}
	return parsed.Host
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", porous.ErrInvalid, fmt.Sprintf(format, args...))
}
