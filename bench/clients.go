package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"runtime"
)

// A workload with many connections keeps its clients in a second process. In one process
// their goroutines starve the server's, and the server's cost cannot be told from theirs.

// endResult is what one of the two processes has measured.
type endResult struct{ Rate, Cores, Heap, P99, Missing float64 }

// startClients runs this trial again as the clients of a server, and returns a wait for their result.
func startClients(server netip.AddrPort) (await func() endResult) {
	cmd := exec.Command(must(os.Executable()), append(os.Args[1:], "-dial", fmt.Sprint(server.Port()))...)
	cmd.Stderr = os.Stderr
	input, report := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	check(cmd.Start())
	return func() (result endResult) {
		check(json.NewDecoder(report).Decode(&result))
		runtime.KeepAlive(input) // the collector would close it, and the clients would exit
		return result
	}
}

func serverAddr() netip.AddrPort { return netip.AddrPortFrom(loopback.Addr(), uint16(*dialPort)) }

// beClients reports to the server's process, keeps the connections until that has exited, and exits.
func beClients(result endResult) {
	stopProfiles()
	check(json.NewEncoder(os.Stdout).Encode(result))
	must(io.ReadAll(os.Stdin))
	os.Exit(0)
}
