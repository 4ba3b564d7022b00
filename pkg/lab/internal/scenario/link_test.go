package scenario

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/netsim"
)

func TestLinkKeysApplyEachWayAndCanChange(t *testing.T) {
	got := mustLoad(t, `
version: 1
link:
  police: 2mbit
  police-burst: 20kB
  aqm: fq_codel
  queue: 100 packets
  batch: 20ms
  changes: [{at: 10s, police: none, batch: 0ms, aqm: codel, queue: 50kB}]
`)
	first := netsim.LinkConfig{Rate: 20e6, Delay: 25 * ms, Police: 2e6, PoliceBurst: 20_000, FQCoDel: true, QueuePackets: 100, Batch: 20 * ms}
	second := netsim.LinkConfig{Rate: 20e6, Delay: 25 * ms, PoliceBurst: 20_000, CoDel: true, Queue: 50_000}
	require.Equal(t, []Phase{{0, first}, {10 * s, second}}, got.Forward)
	require.Equal(t, got.Forward, got.Reverse)
	require.Equal(t, "20 Mbit/s, 25 ms one way, 20 ms queue at times and a queue of 100 packets at times, CoDel and FQ-CoDel, "+
		"2 Mbit/s policer at times, 20 kB bucket, batches every 20 ms at times", got.DescribeLink())

	oneWay := mustLoad(t, "version: 1", Flag{"reverse-police", "0"}, Flag{"police", "2mbit"}, Flag{"aqm", "FQ-CoDel"})
	require.Equal(t, "20 Mbit/s, 25 ms one way, 100 ms queue, FQ-CoDel, 2 Mbit/s policer (back: no policer)", oneWay.DescribeLink())
}

func TestBDPGoesByTheMeanRateAndRoundTrip(t *testing.T) {
	got := mustLoad(t, `
version: 1
duration: 20s
link: {rate: 4mbit, delay: 10ms, queue: 2bdp, changes: [{at: 10s, rate: 12mbit, delay: 30ms}]}
reverse: {rate: 1mbit, delay: 80ms}
`)
	require.Equal(t, 2*100_000, got.Forward[0].Config.Queue, "8 Mbit/s for 20 + 80 ms")
	require.Equal(t, 2*100_000, got.Forward[1].Config.Queue)
	require.Equal(t, 2*12_500, got.Reverse[0].Config.Queue)
}

func TestDelayTraceAndDelayReplaceEachOther(t *testing.T) {
	const traced = "version: 1\nlink: {delay-trace: steady, queue: 10bdp}\n"
	for want, got := range map[string]*Scenario{
		"a delay trace of 1 ms one way, 20 ms queue":                      mustLoad(t, traced),
		"a delay trace of 1 ms one way, 50 ms queue (back: 4 ms one way)": mustLoad(t, traced+"reverse: {delay: 4ms}"),
		"5 ms one way, 100 ms queue":                                      mustLoad(t, traced, Flag{"delay", "5ms"}),
		"9 ms one way, 100 ms queue (back: a delay trace of 1 ms one way)": mustLoad(t,
			"version: 1\nlink: {delay: 9ms}\nreverse: {delay-trace: steady}"),
		"a delay trace of 1 ms one way, 20 ms queue (back: a delay trace of 1 ms to 3 ms one way)": mustLoad(t,
			"version: 1\nlink: {delay-trace: steady, queue: 20ms}\nreverse: {changes: [{at: 1s, delay: 3ms}]}"),
	} {
		require.Equal(t, "20 Mbit/s, "+want, got.DescribeLink())
	}
	require.True(t, mustLoad(t, traced).Varies())
}

func TestOneFileCanBeBothKindsOfTrace(t *testing.T) {
	got := mustLoad(t, "version: 1\nlink: {trace: steady, delay-trace: steady}")
	require.Equal(t, 12.032e6, got.Forward[0].Rate())
	require.Equal(t, ms, got.Forward[0].Config.DelayTrace.Mean())
	require.Len(t, got.Traces, 1)
}

func TestFaultyLinkKeyNamesTheCause(t *testing.T) {
	for link, want := range map[string]string{
		"police: 2":                        `police: "2" has no unit`,
		"police: 10bit":                    `police: "10bit" is out of range`,
		"police-burst: 20kB":               "a policer's burst needs a policer",
		"police: 1mbit, police-burst: 1kB": `police-burst: "1kB" is out of range; write from 1500 B`,
		"queue: 0p":                        `queue: "0p" is out of range; write from 1 packet to 500000 packets`,
		"queue: 1.5p":                      `queue: "1.5p" is not a queue's limit`,
		"queue: 0bdp":                      `queue: "0bdp" is out of range; write from 0.001 BDP`,
		"queue: 10000bdp":                  "a queue of 500 s at 20 Mbit/s is over",
		"batch: 20":                        `batch: "20" has no unit`,
		"delay: 1ms, delay-trace: steady":  "delay and delay-trace both set the delay",
		"delay-trace: test.yaml":           `test.yaml:1: "version: 1" is not one delay`,
		"delay-trace: absent":              "name a file of one-way delays in ms",
	} {
		_, err := load(t, "version: 1\nlink: {"+link+"}")
		require.ErrorContains(t, err, "test.yaml:2: ")
		require.ErrorContains(t, err, want)
	}
	_, err := new(Loader).FromFlags([]Flag{{"delay", "1ms"}, {"delay-trace", "x"}})
	require.ErrorContains(t, err, "--delay and --delay-trace both set the delay")
}
