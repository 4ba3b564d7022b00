//go:build !js

package webrtc

import (
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

func TestBadOfferIsRefusedWithItsCause(t *testing.T) {
	valid := offerOf(nil)
	edit := func(old, replacement string) *http.Request {
		return offerRequest(strings.Replace(valid, old, replacement, 1))
	}
	json, broken := offerRequest(valid), offerRequest(valid)
	json.Header.Set("Content-Type", "application/json")
	broken.Body = io.NopCloser(iotest.ErrReader(errors.New("cut off")))
	simulate(t, Config{}, func(w *world) {
		for _, c := range []struct {
			request *http.Request
			status  int
			cause   string
		}{
			{httptest.NewRequest(http.MethodGet, "/", nil), 405, "POST an SDP offer"},
			{json, 415, "application/sdp"},
			{broken, 408, "did not arrive"},
			{offerRequest(valid + strings.Repeat("a=x\r\n", maxOffer/5)), 413, "at most 16384 bytes"},
			{offerRequest("thePassword"), 400, "not valid SDP"},
			{offerRequest(""), 400, "one media section"},
			{offerRequest(valid + "m=audio 9 UDP/TLS/RTP/SAVPF 0\r\n"), 400, "one media section"},
			{edit("webrtc-datachannel", "5000"), 400, "for data channels"},
			{edit("a=mid:0", "a=mid:<0>"), 400, "mid"},
			{edit("ice-ufrag:page", "ice-ufrag:a:b:c"), 400, "ice-ufrag"},
			{edit("sha-256", "sha-1"), 400, "fingerprint"},
			{edit("sha-256 ", "sha-256 00:"), 400, "fingerprint"},
			{edit("actpass", "passive"), 400, "setup"},
		} {
			response := w.request(c.request)
			require.Equal(w, c.status, response.Code, c.cause)
			require.Contains(w, response.Body.String(), c.cause)
			require.NotContains(w, response.Body.String(), "thePassword")
		}
		require.Zero(w, w.sessions())
	})
}

func TestFingerprintMayBeAboveTheMediaSection(t *testing.T) {
	line := "a=fingerprint:sha-256 " + fingerprintOf(nil) + "\r\n"
	moved, err := parseOffer([]byte(strings.NewReplacer(line, "", "m=", line+"m=").Replace(offerOf(nil))))
	require.NoError(t, err)
	usual, err := parseOffer([]byte(offerOf(nil)))
	require.NoError(t, err)
	require.Equal(t, usual, moved)
}

func FuzzOffer(f *testing.F) {
	f.Add(offerOf(nil))
	f.Fuzz(func(t *testing.T, text string) {
		o, err := parseOffer([]byte(text))
		if err == nil {
			require.Equal(t, 17, strings.Count(answer(newSession(o), nil, []netip.AddrPort{serverAddress}), "\n"), "an offer adds no line to the answer")
		}
	})
}

func TestOnlyAllowedOriginsMayOffer(t *testing.T) {
	for _, c := range []struct {
		allowed []string
		origin  string
		ok      bool
	}{
		{nil, "https://game.example", true},
		{nil, "https://game.example:8443", false},
		{nil, "https://game.example.other.example", false},
		{nil, "null", false},
		{[]string{"https://CDN.example"}, "https://cdn.example", true},
		{[]string{"https://cdn.example"}, "http://cdn.example", false},
		{[]string{"*"}, "https://other.example", true},
	} {
		simulate(t, Config{Origins: c.allowed}, func(w *world) {
			for method, success := range map[string]int{http.MethodPost: 200, http.MethodOptions: 204} {
				r := offerRequest(offerOf(nil))
				r.Method = method
				r.Header.Set("Origin", c.origin)
				response := w.request(r)
				status, echoed := http.StatusForbidden, ""
				if c.ok {
					status, echoed = success, c.origin
				}
				require.Equal(w, status, response.Code, c)
				require.Equal(w, echoed, response.Header().Get("Access-Control-Allow-Origin"))
			}
		})
	}
}

func TestOffersAreLimitedForEachSource(t *testing.T) {
	simulate(t, Config{OfferRate: 1}, func(w *world) {
		accepted := func(source string) (count int) {
			for range 100 {
				r := offerRequest(offerOf(nil))
				r.RemoteAddr = source
				response := w.request(r)
				if response.Code == http.StatusOK {
					count++
					continue
				}
				require.Equal(w, http.StatusTooManyRequests, response.Code)
				require.Contains(w, response.Body.String(), "too many offers")
			}
			return count
		}
		require.Equal(w, 10, accepted("[2001:db8::1]:1"))
		require.Zero(w, accepted("[2001:db8::2]:2"), "the same /64")
		require.Zero(w, accepted("2001:db8::3"))
		w.advance(3 * time.Second)
		require.Equal(w, 3, accepted("[2001:db8::1]:1"))
		// Any one of these may share the first's bucket.
		require.Positive(w, accepted("[2001:db8:0:1::1]:1")+accepted("192.0.2.7:1")+accepted("192.0.2.8:1"))
	})
	require.Equal(t, sourceOf("192.0.2.7:1"), sourceOf("[::ffff:192.0.2.7]:2"))
	require.NotEqual(t, sourceOf("192.0.2.7:1"), sourceOf("192.0.2.8:1"))
}

func TestHighestOfferRateAllowsOffers(t *testing.T) {
	simulate(t, Config{OfferRate: math.MaxInt}, func(w *world) {
		require.Equal(w, http.StatusOK, w.request(offerRequest(offerOf(nil))).Code)
	})
}

func TestHalfOpenSessionsAreLimitedAndTimeOut(t *testing.T) {
	simulate(t, Config{MaxHalfOpen: 2}, func(w *world) {
		w.connect(1) // which no longer counts
		w.offer(2)
		checked := w.offer(3)
		checked.check(checked.socket)
		response := w.request(offerRequest(offerOf(nil)))
		require.Equal(w, http.StatusTooManyRequests, response.Code)
		require.Contains(w, response.Body.String(), "half-open")

		w.advance(openTimeout)
		require.Equal(w, 1, w.sessions())
		w.connect(3)
	})
}

func TestOneSourceCannotTakeAllTheSessions(t *testing.T) {
	simulate(t, Config{MaxPerSource: 2}, func(w *world) {
		from := func(addr string) int {
			request := offerRequest(offerOf(nil))
			request.RemoteAddr = addr
			return w.request(request).Code
		}
		for range 2 {
			for _, want := range []int{http.StatusOK, http.StatusOK, http.StatusTooManyRequests} {
				require.Equal(w, want, from("192.0.2.7:1"))
			}
			require.Equal(w, http.StatusOK, from("192.0.2.8:1"))
			w.advance(openTimeout)
			require.Empty(w, w.server.perSource)
		}
	})
}

func TestSessionsAreLimited(t *testing.T) {
	simulate(t, Config{MaxSessions: 1}, func(w *world) {
		w.connect(1)
		response := w.request(offerRequest(offerOf(nil)))
		require.Equal(w, http.StatusTooManyRequests, response.Code)
		require.Contains(w, response.Body.String(), "all the sessions")
	})
}

func TestAnswerNamesThePublicAddressesAlone(t *testing.T) {
	public := []netip.AddrPort{netip.MustParseAddrPort("[2001:db8::1]:443"), netip.MustParseAddrPort("198.51.100.1:3478")}
	simulate(t, Config{Public: public}, func(w *world) {
		text := w.request(offerRequest(offerOf(nil))).Body.String()
		require.Contains(w, text, "a=ice-lite\r\n")
		require.Contains(w, text, "udp 2130706431 2001:db8::1 443 typ host\r\n")
		require.Contains(w, text, "udp 2130706175 198.51.100.1 3478 typ host\r\n")
		require.NotContains(w, text, serverAddress.Addr().String())
	})
}

func TestWrongConfigIsAnError(t *testing.T) {
	host := newHost(t)
	for cause, config := range map[string]Config{
		"cannot be negative":         {OfferRate: -1},
		"cannot send to 0.0.0.0:1":   {Public: []netip.AddrPort{netip.MustParseAddrPort("0.0.0.0:1")}},
		"cannot send to 192.0.2.1:0": {Public: []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:0")}},
		`"example.com" is not`:       {Origins: []string{"example.com"}},
		"with no path":               {Origins: []string{"https://example.com/"}},
	} {
		_, err := Listen(host, "127.0.0.1:0", config)
		require.ErrorIs(t, err, porous.ErrInvalid)
		require.ErrorContains(t, err, cause)
	}
	_, err := Listen(nil, "127.0.0.1:0", Config{})
	require.ErrorContains(t, err, "the host is nil")
	_, err = Listen(host, host.Addr().String(), Config{})
	require.ErrorContains(t, err, "listen for browsers")
	_, err = serve(&memorySocket{address: netip.MustParseAddrPort("[::]:7778")}, host.Attach, Config{})
	require.ErrorContains(t, err, "set Public")
}
