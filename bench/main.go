// Command bench compares reliable message transports on 127.0.0.1.
package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

const trialLimit = time.Minute

var (
	only     = flag.String("run", "", "run only the trials whose workload/peer name matches this regexp")
	runs     = flag.Int("runs", 3, "repeats of each CPU-bound trial; medians are reported")
	seed     = flag.Uint64("seed", 1, "seed of the relay's packet loss")
	asJSON   = flag.Bool("json", false, "print one JSON object per row instead of tables")
	_        = flag.Bool("untuned", true, "has no effect: porous always runs with its defaults")
	child    = flag.String("child", "", "internal: run this one trial in this process")
	dialPort = flag.Int("dial", 0, "internal: be the clients of the server on this loopback port")
)

// A trial is one peer under one workload: one row of a table.
type trial struct {
	workload, peer string
	cpuBound       bool
	run            func() metrics
}

func (t trial) name() string { return t.workload + "/" + t.peer }

func trials() (all []trial) {
	for _, name := range slices.Sorted(maps.Keys(rawMethods)) {
		all = append(all, trial{"rawudp", name, true, func() metrics { return rawUDP(rawMethods[name]) }})
	}
	add := func(workload string, relayed bool, run func(Peer) metrics) {
		for _, name := range slices.Sorted(maps.Keys(peers)) {
			if !relayed || name != "tcp" { // the relay carries only UDP
				all = append(all, trial{workload, name, !relayed, func() metrics { return run(peers[name]) }})
			}
		}
	}
	addGame := func(workload string, offered load, lossPercent float64) {
		workload = fmt.Sprintf("%s-%g%%", workload, lossPercent)
		run := func(p Peer) metrics { return game(p, offered, lossPercent/100) }
		add(workload, true, run)
		for _, name := range slices.Sorted(maps.Keys(gamePeers)) {
			all = append(all, trial{workload, name, false, func() metrics { return run(gamePeers[name]) }})
		}
	}
	add("bulk", false, bulk)
	add("small", false, small)
	add("pingpong", false, pingpong)
	for _, loss := range []float64{0, 2, 5, 10} {
		addGame("game", gameLoad, loss)
	}
	addGame("state", stateLoad, 5)
	addGame("snapshot", snapshotLoad, 5)
	for _, loss := range []float64{0, 1} {
		add(fmt.Sprintf("lossybulk-%g%%", loss), true, func(p Peer) metrics { return lossyBulk(p, loss/100) })
	}
	for _, conns := range []int{250, 1000} {
		add(fmt.Sprintf("fanout-%d", conns), false, func(p Peer) metrics { return fanout(p, conns) })
	}
	add("fanout-1000-busy", false, func(p Peer) metrics { return fanoutBesideLoad(p, 1000) })
	for _, name := range slices.Sorted(maps.Keys(gameServers)) {
		all = append(all, trial{"tick", name, true, func() metrics { return tick(peers[name], gameServers[name]) }})
	}
	return all
}

type row struct {
	Workload string    `json:"workload"`
	Peer     string    `json:"peer"`
	Median   metrics   `json:"median,omitempty"`
	Runs     []metrics `json:"runs,omitempty"`
	Error    string    `json:"error,omitempty"`
}

// measure runs the trials of one workload. They take turns, forwards and then backwards,
// so that a machine whose speed drifts treats them alike.
func measure(trials []trial) []row {
	rows := make([]row, len(trials))
	for repeat := range max(*runs, 1) {
		turns := slices.All(trials)
		if repeat%2 == 1 {
			turns = slices.Backward(trials)
		}
		for i, t := range turns {
			if repeat == 0 {
				rows[i] = row{Workload: t.workload, Peer: t.peer}
			}
			if repeat == 0 || t.cpuBound && rows[i].Error == "" {
				rows[i].addRun(t)
			}
		}
	}
	return rows
}

// addRun uses a fresh process, so that no trial inherits the heap, timers or goroutines of another.
func (r *row) addRun(t trial) {
	cmd := exec.Command(must(os.Executable()), "-child", t.name(), "-seed", fmt.Sprint(*seed))
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		r.Median, r.Error = nil, fmt.Sprintf("%v: %s", err, bytes.TrimSpace(stderr.Bytes()))
		return
	}
	var m metrics
	check(json.Unmarshal(out, &m))
	r.Runs = append(r.Runs, m)
	r.Median = medians(r.Runs)
}

func medians(runs []metrics) (median metrics) {
	for i, m := range runs[0] {
		var values []float64
		for _, run := range runs {
			values = append(values, run[i].Value)
		}
		slices.Sort(values)
		median = append(median, metric{m.Name, values[len(values)/2]})
	}
	return median
}

// table prints one table per workload.
type table struct {
	*tabwriter.Writer
	header string
}

func (t *table) add(r row) {
	if r.Error != "" {
		fmt.Fprintf(t, "%s/%s failed: %s\n", r.Workload, r.Peer, r.Error)
		return
	}
	names, values := []string{r.Workload}, []string{r.Peer}
	for _, m := range r.Median {
		format := "%.2f"
		if m.Value >= 100 || m.Value == 0 {
			format = "%.0f"
		}
		names, values = append(names, m.Name), append(values, fmt.Sprintf(format, m.Value))
	}
	if header := strings.Join(names, "\t"); header != t.header {
		t.header = header
		fmt.Fprintf(t, "\n%s\n", header)
	}
	fmt.Fprintln(t, strings.Join(values, "\t"))
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	if *busy {
		beBusy()
	}
	filter, encoder := must(regexp.Compile(*only)), json.NewEncoder(os.Stdout)
	var workloads [][]trial
	for _, t := range trials() {
		switch last := len(workloads) - 1; {
		case *child == t.name():
			check(encoder.Encode(runAsChild(t)))
			return
		case *child != "" || !filter.MatchString(t.name()):
		case last >= 0 && workloads[last][0].workload == t.workload:
			workloads[last] = append(workloads[last], t)
		default:
			workloads = append(workloads, []trial{t})
		}
	}

	out := table{Writer: tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)}
	ran, failed := 0, 0
	for _, workload := range workloads {
		for _, r := range measure(workload) {
			if ran++; r.Error != "" {
				failed++
			}
			if *asJSON {
				check(encoder.Encode(r))
			} else {
				out.add(r)
			}
		}
	}
	check(out.Flush())
	if ran == 0 || failed > 0 {
		log.Fatalf("%d trials run, %d failed", ran, failed)
	}
}

func runAsChild(t trial) metrics {
	time.AfterFunc(trialLimit, func() { log.Fatal("timed out") })
	startProfiles()
	defer stopProfiles()
	return t.run()
}
