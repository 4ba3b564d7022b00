package main

import (
	"flag"
	"os"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
)

var (
	cpuProfile   = flag.String("cpuprofile", "", "with -child: write a CPU profile to this file")
	mutexProfile = flag.String("mutexprofile", "", "with -child: write a profile of the waits for mutexes to this file")
	heapProfile  = flag.String("heapprofile", "", "with -child: write a profile of the live heap to this file")
	traceFile    = flag.String("trace", "", "with -child: write an execution trace to this file")
)

// createProfile adds ".clients" to the name in the process of a workload's clients.
func createProfile(name string) *os.File {
	if *dialPort != 0 {
		name += ".clients"
	}
	return must(os.Create(name))
}

func startProfiles() {
	if *cpuProfile != "" {
		check(pprof.StartCPUProfile(createProfile(*cpuProfile)))
	}
	if *mutexProfile != "" {
		runtime.SetMutexProfileFraction(1)
	}
	if *heapProfile != "" {
		runtime.MemProfileRate = 1
	}
	if *traceFile != "" {
		check(trace.Start(createProfile(*traceFile)))
	}
}

func stopProfiles() {
	pprof.StopCPUProfile()
	trace.Stop()
	for kind, name := range map[string]string{"mutex": *mutexProfile, "heap": *heapProfile} {
		if name != "" {
			check(pprof.Lookup(kind).WriteTo(createProfile(name), 0))
		}
	}
}
