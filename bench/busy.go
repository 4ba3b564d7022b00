package main

import (
	"flag"
	"os"
	"os/exec"
	"time"
)

var busy = flag.Bool("busy", false, "internal: keep a fifth of a core busy")

// fanoutBesideLoad is fanout while a third process keeps a fifth of a core busy.
func fanoutBesideLoad(p Peer, conns int) metrics {
	if *dialPort == 0 {
		load := exec.Command(must(os.Executable()), "-busy")
		check(load.Start())
		defer func() { check(load.Process.Kill()) }()
	}
	return fanout(p, conns)
}

// beBusy computes for 2 ms in every 10, until it is killed or a trial's time is up.
func beBusy() {
	const period, work = 10 * time.Millisecond, 2 * time.Millisecond
	for next, end := now(), now()+trialLimit; next < end; next += period {
		time.Sleep(next - now())
		for until := cpuSeconds() + work.Seconds(); cpuSeconds() < until; {
			continue
		}
	}
	os.Exit(0)
}
