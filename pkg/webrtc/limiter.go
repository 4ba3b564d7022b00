//go:build !js

package webrtc

import (
	"hash/maphash"
	"math"
	"net/netip"

	"golang.org/x/time/rate"
)

const burstSeconds = 10

// sourceLimiter has a token bucket for each source. Sources are hashed to a fixed number of
// buckets, so that memory is bounded. The seed keeps them from choosing whom they share with.
type sourceLimiter struct {
	seed    maphash.Seed
	buckets [4096]*rate.Limiter
}

func newSourceLimiter(perSecond int) *sourceLimiter {
	l := &sourceLimiter{seed: maphash.MakeSeed()}
	burst := burstSeconds * min(perSecond, math.MaxInt/burstSeconds)
	for i := range l.buckets {
		l.buckets[i] = rate.NewLimiter(rate.Limit(perSecond), burst)
	}
	return l
}

func (l *sourceLimiter) allow(remoteAddr string) bool {
	hash := maphash.Comparable(l.seed, sourceOf(remoteAddr))
	return l.buckets[hash%uint64(len(l.buckets))].Allow()
}

// sourceOf returns the addresses that one subscriber is likely to have. All that are not IP
// addresses, as on a Unix socket, count as one source.
func sourceOf(remoteAddr string) netip.Prefix {
	ip, _ := netip.ParseAddr(remoteAddr) // a proxy's middleware may leave out the port
	if withPort, err := netip.ParseAddrPort(remoteAddr); err == nil {
		ip = withPort.Addr()
	}
	ip = ip.Unmap()
	source, _ := ip.Prefix(min(ip.BitLen(), 64))
	return source
}
