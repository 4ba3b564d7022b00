package metrics_test

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/metrics"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/realtime"
)

// site is a server and its clients on a simulated network.
type site struct {
	*netsim.Network
	server   *porous.Host
	peers    []*porous.Peer // the server's
	registry *prometheus.Registry
}

func newSite(t *testing.T, clients int, config netsim.LinkConfig, options ...porous.Option) *site {
	s := &site{Network: netsim.New(1), registry: prometheus.NewPedanticRegistry()}
	link, err := s.NewLink(config)
	require.NoError(t, err)
	s.Route(netip.Addr{}, netip.Addr{}, link)
	newHost := func() *porous.Host {
		socket, err := s.Listen(netip.MustParseAddrPort("192.0.2.1:0"))
		require.NoError(t, err)
		host, err := porous.Simulate(socket, func(h *porous.Host) {
			for e := range h.Step() {
				if e.Kind == porous.EventConnected && h == s.server {
					s.peers = append(s.peers, e.Peer)
				}
			}
		}, options...)
		require.NoError(t, err)
		return host
	}
	s.server = newHost()
	s.registry.MustRegister(metrics.NewCollector(s.server))
	for range clients {
		peer, err := newHost().Connect(s.server.Addr())
		require.NoError(t, err)
		require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, []byte("hello")))
	}
	s.Run(5 * time.Second)
	require.Len(t, s.peers, clients)
	return s
}

// newBusySite has three peers, which have lost frames, and are in the middle of a download.
func newBusySite(t *testing.T) *site {
	s := newSite(t, 3, netsim.LinkConfig{Delay: 20 * time.Millisecond, Rate: 20e6, Queue: 200_000, Loss: 0.08}, realtime.Stack())
	for tick := range 100 {
		for _, peer := range s.peers {
			require.NoError(t, peer.Send(t.Context(), 0, porous.Unreliable, make([]byte, 3000), porous.Latest(0)))
			if tick < 50 {
				require.NoError(t, peer.Send(t.Context(), 0, porous.Unreliable, make([]byte, 500)))
			} else if tick == 50 {
				require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, make([]byte, 2_000_000)))
			}
		}
		s.Run(20 * time.Millisecond)
	}
	return s
}

func page(t *testing.T, registry *prometheus.Registry) string {
	response := httptest.NewRecorder()
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	require.Equal(t, http.StatusOK, response.Code, response.Body.String())
	return response.Body.String()
}

// scrape returns the value of each series.
func scrape(t *testing.T, registry *prometheus.Registry) map[string]float64 {
	values := map[string]float64{}
	for _, line := range regexp.MustCompile(`(?m)^(porous_\S+) (\S+)$`).FindAllStringSubmatch(page(t, registry), -1) {
		value, err := strconv.ParseFloat(line[2], 64)
		require.NoError(t, err)
		values[line[1]] = value
	}
	return values
}

func TestMetricsAreTheHostsFigures(t *testing.T) {
	s := newBusySite(t)
	got, totals := scrape(t, s.registry), s.server.Totals()
	for name, want := range map[string]float64{
		"peers": 3, "connections_opened_total": 3, "messages_read_total": 3, "messages_queued_total": 453,
		"messages_expired_total": float64(totals.MessagesExpired), "messages_lost_total": float64(totals.MessagesLost),
		"frames_sent_total": float64(totals.FramesSent), "frames_received_total": float64(totals.FramesReceived),
		"frames_lost_total": float64(totals.FramesLost), "frames_recovered_total": float64(totals.FramesRecovered),
		"sent_bytes_total": float64(totals.BytesSent), "received_bytes_total": float64(totals.BytesReceived),
		"resent_bytes_total": float64(totals.BytesResent), "repair_bytes_total": float64(totals.BytesRepair),
		"unsent_bytes": float64(totals.Unsent), "in_flight_bytes": float64(totals.InFlight),
		"rtt_mean_seconds": totals.MeanRTT.Seconds(), "rtt_max_seconds": totals.MaxRTT.Seconds(),
	} {
		require.Positive(t, want, name)
		require.InDelta(t, want, got["porous_"+name], 0, name)
	}
	require.InDelta(t, 3, got[`porous_blocked_peers{blocker="congestion_window"}`]+got[`porous_blocked_peers{blocker="pacer"}`], 0)
}

func TestSeriesDoNotGrowWithPeers(t *testing.T) {
	series := func(clients int) []string {
		return slices.Sorted(maps.Keys(scrape(t, newSite(t, clients, netsim.LinkConfig{}).registry)))
	}
	require.Equal(t, series(1), series(30))
}

func TestCountersOutliveTheirPeersAndRoundTripsDoNot(t *testing.T) {
	s := newSite(t, 2, netsim.LinkConfig{Delay: time.Millisecond})
	for _, peer := range s.peers {
		peer.Abort("")
	}
	s.Run(time.Minute)
	got := scrape(t, s.registry)
	require.Equal(t, []float64{0, 2}, []float64{got["porous_peers"], got["porous_messages_read_total"]})
	require.NotContains(t, got, "porous_rtt_mean_seconds")
}

func TestLostFramesNeverFallWhenALossTurnsOutToBeNone(t *testing.T) {
	s := newSite(t, 1, netsim.LinkConfig{Delay: time.Millisecond, Rate: 20e6, Queue: 1e6, Reorder: 0.1})
	require.NoError(t, s.peers[0].Send(t.Context(), 0, porous.Reliable, make([]byte, 200_000)))
	var counted, scraped []float64
	for range 400 {
		s.Run(time.Millisecond / 4)
		counted = append(counted, float64(s.server.Totals().FramesLost))
		scraped = append(scraped, scrape(t, s.registry)["porous_frames_lost_total"])
	}
	require.False(t, slices.IsSorted(counted), "the link must make the host take a loss back")
	require.IsNonDecreasing(t, scraped)
	require.InDelta(t, slices.Max(counted), slices.Max(scraped), 0)
}

func TestTwoHostsShareARegistry(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	for name, clients := range map[string]int{"lobby": 1, "match": 2} {
		host := newSite(t, clients, netsim.LinkConfig{}).server
		prometheus.WrapRegistererWith(prometheus.Labels{"host": name}, registry).MustRegister(metrics.NewCollector(host))
	}
	got := scrape(t, registry)
	require.Equal(t, []float64{1, 2}, []float64{got[`porous_peers{host="lobby"}`], got[`porous_peers{host="match"}`]})
}

func TestLinterHasNoComplaint(t *testing.T) {
	problems, err := promlint.New(strings.NewReader(page(t, newBusySite(t).registry))).Lint()
	require.NoError(t, err)
	require.Empty(t, problems)
}

func TestPromtoolHasNoComplaint(t *testing.T) {
	promtool, err := exec.LookPath("promtool")
	if err != nil {
		t.Skip("promtool is not installed")
	}
	check := exec.CommandContext(t.Context(), promtool, "check", "metrics")
	check.Stdin = strings.NewReader(page(t, newBusySite(t).registry))
	complaints, err := check.CombinedOutput()
	require.NoError(t, err, string(complaints))
	require.Empty(t, string(complaints))
}

func TestManualListsEveryMetric(t *testing.T) {
	manual, err := os.ReadFile("../../docs/metrics.md")
	require.NoError(t, err)
	names := func(pattern, text string) (found []string) {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			found = append(found, match[1])
		}
		return found
	}
	served := names(`(?m)^# TYPE (\w+)`, page(t, newSite(t, 1, netsim.LinkConfig{}).registry))
	require.NotEmpty(t, served)
	require.ElementsMatch(t, served, names("(?m)^\\| `(porous_\\w+)`", string(manual)))
}
