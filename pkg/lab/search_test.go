package lab_test

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/lab"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins"
)

// quickSpace has scenarios of a millisecond or two, in which a window of 2,000 bytes is too small.
const quickSpace = " --space players=0 --space downloads=1 --space cross=none --space rate=200kbit..1mbit --space duration=2s --metric goodput_mbps "

const quickSearch = "fixed:window=2000 --budget 24" + quickSpace

func TestSearchWritesFindingsThatCompareRepeats(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "new")
	var saved struct {
		Search struct {
			Tried    int
			Findings []struct{ Scenario, Metric, Summary string }
		}
		Results   []row
		Scenarios []struct{ Command string }
	}
	require.NoError(t, json.Unmarshal([]byte(output(t, "search --format json "+quickSearch, "--out", folder)), &saved))
	require.Equal(t, 24, saved.Search.Tried)
	found := saved.Search.Findings[0]
	require.Equal(t, "goodput_mbps", found.Metric)
	require.Contains(t, found.Summary, "fixed:window=2000 is worse than default in goodput")
	require.Less(t, saved.Results[0].Goodput, saved.Results[1].Goodput/1.9)

	path := filepath.Join(folder, found.Scenario+".yaml")
	require.Contains(t, read(t, path), found.Summary)
	require.Contains(t, saved.Scenarios[0].Command, "--seed 4 --runs 8")
	require.Equal(t, saved.Results[:2], compare(t, "fixed:window=2000 default --seed 4 --runs 8 --scenario", path))
}

func TestSearchIsTheSameForASeedOnAnyNumberOfCores(t *testing.T) {
	first := output(t, "search "+quickSearch)
	require.Contains(t, first, "    flows:\n")
	require.NotEqual(t, first, output(t, "search --seed 2 "+quickSearch))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	require.Equal(t, first, output(t, "search "+quickSearch))
}

func TestSearchThatFindsNothingWritesEveryOutput(t *testing.T) {
	report := filepath.Join(t.TempDir(), "report.html")
	for format, want := range map[string]string{"table": "has no finding", "json": `"findings": []`, "csv": "scenario,stack,"} {
		require.Contains(t, output(t, "search default --budget 3 --format "+format+quickSpace, "--report", report), want)
	}
	require.Contains(t, read(t, report), "has no finding")
}

func TestSearchHoldsOnlyItsOwnStackToAGate(t *testing.T) {
	findings, err := lab.Search(t.Context(), catalog(), strings.Fields(quickSearch+"--require utilization>=50%")...)
	require.ErrorIs(t, err, lab.ErrGate)
	require.Less(t, findings[0].Stack.GoodputMbps.Mean, findings[0].Baseline.GoodputMbps.Mean)
	require.Contains(t, findings[0].File, findings[0].Summary)

	require.Greater(t, findings[0].Baseline.Utilization.Mean, 0.5)
	require.Zero(t, run(t, "search "+quickSearch+"--require utilization<=50%").status)
}

func TestInterruptedSearchKeepsWhatItHasFound(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var connections atomic.Int64
	counted := congestion.Factory{Info: plugin.Info{Name: "counted"}, New: func(congestion.Params) congestion.Controller {
		if connections.Add(1) == 600 { // which is past the first round
			interrupt()
		}
		return fixed{2000}
	}}
	folder := t.TempDir()
	var stdout, stderr strings.Builder
	args := append(strings.Fields("search counted --budget 100000"+quickSpace), "--out", folder)
	require.Equal(t, 130, lab.Run(ctx, catalog().With(counted), args, &stdout, &stderr))
	files, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.NotEmpty(t, files)
	require.Contains(t, stdout.String(), files[0].Name())
}

func TestSearchShowsTheScenarioInWhichAPluginBreaks(t *testing.T) {
	got := run(t, "search garbler"+quickSpace)
	require.Equal(t, 1, got.status)
	_, rest, _ := strings.Cut(got.stderr, "\n\n")
	text, _, _ := strings.Cut(rest, "\n\n")
	require.Equal(t, 1, run(t, "compare garbler --scenario", file(t, "broken.yaml", text)).status)
}

func TestSearchRefusesAMistakeBeforeItRuns(t *testing.T) {
	for line, want := range map[string]string{
		"":                                             "an argument is missing",
		"nothing":                                      "the stack",
		"aimd --baseline nothing":                      "--baseline",
		"aimd --budget 0":                              "from 1 to 100000",
		"aimd --budget 100001":                         "from 1 to 100000",
		"aimd --metric speed":                          "goodput_mbps",
		"aimd --metric capacity_mbps":                  "no figure that can be searched",
		"aimd --space colour=red":                      "the keys are players",
		"aimd --space loss=50%":                        "from 0% to 30%",
		"aimd --space loss=5ms":                        "from 0% to 30%",
		"aimd --space loss=2%..1%":                     "wrong way round",
		"aimd --space players=1.5":                     "from 0 to 200",
		"aimd --space aqm=red":                         "droptail,codel,fq_codel",
		"aimd --space hz=10 --space hz=20":             "narrowed twice",
		"aimd --require speed>=1":                      "unknown key",
		"aimd --format xml":                            "--format",
		"aimd --out=":                                  "--out is empty",
		"aimd --space players=0 --metric on_time":      "the space is empty",
		"aimd --space players=0 --space downloads=0":   "the space is empty",
		"aimd --space players=200 --space rate=10kbit": "the space is empty",
		"aimd --budget 1 --metric=":                    "--metric is empty",
	} {
		got := run(t, "search "+line)
		require.Equal(t, outcome{status: 2, stderr: got.stderr}, got, line)
		require.Contains(t, got.stderr, want, line)
	}
}

func TestSearchRefusesASpaceWithAScenarioThatCannotRun(t *testing.T) {
	for space, want := range map[string]string{
		"police-burst=0B,500B": `"500B" is out of range`,
		"burst=0ms,0.1ms,3ms":  `"0.1ms" is out of range`,
		"blackout=0s,0.0001ms": `"0.0001ms" is out of range`,
		"queue=10ms,5s --space rate=1mbit,820mbit --space rate-change=1,10": "a queue of 5 s",
	} {
		got := run(t, "search aimd --budget 1 --space duration=2s --space "+space)
		require.Equal(t, outcome{status: 2, stderr: got.stderr}, got, space)
		require.Contains(t, got.stderr, want, space)
	}
}

func TestSearchTakesABoundOnFairnessWithAnySeed(t *testing.T) {
	const line = "search aimd --budget 1 --space duration=2s --space players=0 --space rate=200kbit --space cross=none --require fairness>=0.1"
	for seed := range 8 {
		output(t, line+" --space downloads=1,2 --seed", strconv.Itoa(seed))
	}
	require.Equal(t, 2, run(t, line+" --space downloads=1").status)
}

func TestSearchAdvisesALargerBudgetOnlyIfItHasSpentIt(t *testing.T) {
	require.Contains(t, output(t, "search default --budget 3"+quickSpace), "A larger --budget")
	require.NotContains(t, run(t, "search garbler"+quickSpace).stdout, "A larger --budget")
}

// A stack that collapses loses far more frames than the default, or has far fewer messages on time. The
// space keeps to the range that docs/choosing-a-stack.md claims: crowds that take up to 85% of a link.
func TestSearchFindsNoCollapseOfRealtime(t *testing.T) {
	if os.Getenv("POROUS_FULL") != "1" {
		t.Skip("it takes about half a minute; set POROUS_FULL=1")
	}
	findings, err := lab.Search(t.Context(), plugins.Catalog(), "realtime", "--budget", "200", "--metric", "on_time,loss",
		"--space", "players=20..40", "--space", "size=200B,300B", "--space", "hz=20", "--space", "rate=2.7mbit..4.7mbit",
		"--space", "rate-change=1", "--space", "downloads=0", "--space", "cross=none")
	require.NoError(t, err)
	for _, f := range findings {
		t.Log(f.Summary)
		extraLoss := 0.2
		if strings.Contains(f.File, "police:") && strings.Contains(f.File, "loss:") { // a known weakness, which that page describes
			extraLoss = 0.3
		}
		require.Less(t, f.Stack.Loss.Mean, f.Baseline.Loss.Mean+extraLoss, f.File)
		require.Greater(t, f.Stack.OnTime.Mean, f.Baseline.OnTime.Mean/2, f.File)
	}
}
