package lab_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/lab"
	"github.com/porous-go/porous/plugins"
)

// TestPresetsPassTheirGates holds each preset to what the manual promises of it,
// over a range of links. A bound leaves room for a small change of timing in the
// engine, and none for the loss of a feature.
func TestPresetsPassTheirGates(t *testing.T) {
	for promise, line := range map[string]string{
		"every preset carries a lossy game": `default realtime hunt protocolx fiedler --workload game --hz 20 --duration 20s
			--sweep loss=0%,2% --sweep delay=10ms,50ms --require delivered>=1 --require latency_p50_ms<=150`,
		"realtime repairs a game within its round trip": `realtime --workload game --duration 30s --warmup 1s --runs 4 --delay 40ms
			--sweep loss=1%..8% --sweep size=50..400 --sweep hz=30..128 --sample 8
			--deadline 70ms --require on_time>=0.985 --require wire_ratio<=9`,
		"realtime sends no copies on a clean link": `realtime --workload game --duration 10s
			--sweep delay=5ms,100ms --require wire_ratio<=1.9`,
		"realtime fills a link and keeps a game quick": `realtime --workload mixed --queue 500ms --duration 15s
			--sweep rate=4mbit,10mbit --sweep loss=0%,2% --require utilization>=0.9 --require queue_p95_ms<=40 --require game.on_time>=0.95`,
		"realtime keeps a share against bbr": `realtime bbr --versus --rate 20mbit --duration 60s
			--sweep queue=20ms,50ms --require utilization>=0.1`,
		"realtime takes no queue on the reverse path for its own": `realtime --scenario testdata/busy-return.yaml
			--sweep delay=10ms..60ms --sweep rate=3mbit..10mbit --sample 8 --require utilization>=0.85`,
		"realtime takes no random loss on a fast link for cross traffic": `realtime --rate 100mbit --loss 5% --duration 15s
			--seed 2 --runs 3 --require goodput_mbps>=88`,
		"the window-based presets fill a clean link": `default hunt protocolx --duration 15s
			--sweep rate=1mbit,5mbit --sweep delay=5ms,40ms --require utilization>=0.8 --require wire_ratio<=1.2`,
	} {
		_, err := lab.Compare(t.Context(), plugins.Catalog(), strings.Fields(line)...)
		require.NoError(t, err, promise)
	}
}

// The hellos fill the queue, and a player that took it for its path would keep it full with repair.
func TestCrowdThatConnectsAtOnceDoesNotCollapse(t *testing.T) {
	_, err := lab.Compare(t.Context(), plugins.Catalog(), "realtime", "--flows", "60", "--workload", "game", "--size", "300B", "--hz", "10",
		"--rate", "1.8mbit", "--delay", "2ms", "--warmup", "10s", "--duration", "20s", "--runs", "3", "--require", "on_time>=90%")
	require.NoError(t, err)
}

// A crowd that forgot its base RTT during the overload would do the same.
func TestCrowdRecoversFromALongOverload(t *testing.T) {
	file := filepath.Join(t.TempDir(), "overload.yaml")
	require.NoError(t, os.WriteFile(file, []byte(`
version: 1
duration: 60s
warmup: 45s
link: {rate: 3mbit, changes: [{at: 10s, rate: 1.8mbit}, {at: 28s, rate: 3mbit}]}
workload: [{size: 300B, rate: 20Hz, deadline: 125ms}]
flows: [{count: 10}, {count: 10, start: 1012ms}, {count: 10, start: 2025ms}, {count: 10, start: 3037ms}]
`), 0o600))
	_, err := lab.Compare(t.Context(), plugins.Catalog(), "realtime", "--scenario", file, "--runs", "2", "--require", "on_time>=95%")
	require.NoError(t, err)
}

// A few points in a hundred have a long queue, and any change of timing moves them to other points.
func TestRealtimeBesideAnUploadKeepsItsQueueShortOnMostLinks(t *testing.T) {
	results, err := lab.Compare(t.Context(), plugins.Catalog(), strings.Fields(`realtime --scenario testdata/busy-return.yaml
		--sweep delay=10ms..60ms --sweep rate=3mbit..10mbit --sample 24`)...)
	require.NoError(t, err)
	var queues []float64
	for _, r := range results {
		queues = append(queues, r.QueueP95Ms.Mean)
	}
	slices.Sort(queues)
	require.Len(t, queues, 24)
	require.Less(t, queues[12], 25.0, "the median")
	require.Less(t, queues[20], 50.0, "all but three")
}
