// Package metrics shows a host to Prometheus. Register [NewCollector], and serve the
// registry with promhttp.
//
// No metric has a label for each peer, so a host has as many series with 4,000 peers
// as with one. The package is apart from package porous, so that only its users link
// Prometheus' client.
package metrics

import (
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/transport"
)

// NewCollector returns a collector of the host's Stats and Totals, which it reads at each
// scrape. For several hosts in one registry, give each a label with
// [prometheus.WrapRegistererWith].
func NewCollector(host *transport.Host) prometheus.Collector { return &collector{host: host} }

type collector struct {
	host *transport.Host

	mu sync.Mutex
	// maxLost is the most that FramesLost has been. That falls when a loss turns out to
	// be none, which Prometheus would take for a restart, and so count all of it again.
	maxLost uint64
}

// snapshot is a host at one scrape.
type snapshot struct {
	transport.HostStats
	transport.Totals
}

func (c *collector) Describe(descs chan<- *prometheus.Desc) {
	for _, m := range unlabelled {
		descs <- m.desc
	}
	descs <- blockedPeers
	descs <- meanRTT
	descs <- maxRTT
}

func (c *collector) Collect(metrics chan<- prometheus.Metric) {
	s := c.read()
	for _, m := range unlabelled {
		metrics <- prometheus.MustNewConstMetric(m.desc, m.kind, m.value(&s))
	}
	for _, blocker := range blockers {
		label := strings.ReplaceAll(blocker.String(), " ", "_")
		metrics <- prometheus.MustNewConstMetric(blockedPeers, prometheus.GaugeValue, float64(s.Blocked[blocker]), label)
	}
	// A zero for a host without peers would pull down a mean over hosts.
	if len(s.Blocked) > 0 {
		metrics <- prometheus.MustNewConstMetric(meanRTT, prometheus.GaugeValue, s.MeanRTT.Seconds())
		metrics <- prometheus.MustNewConstMetric(maxRTT, prometheus.GaugeValue, s.MaxRTT.Seconds())
	}
}

func (c *collector) read() snapshot {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := snapshot{c.host.Stats(), c.host.Totals()}
	c.maxLost = max(c.maxLost, s.FramesLost)
	s.FramesLost = c.maxLost
	return s
}

// blockers are those that an open connection can have.
var blockers = []recording.Blocker{
	recording.ByCongestionWindow, recording.ByPacer, recording.ByTransferWindow, recording.ByCredit, recording.BySequencer,
}
