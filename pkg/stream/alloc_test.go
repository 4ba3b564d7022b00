// Under the race detector, a sync.Pool drops items on purpose.
//go:build !race

package stream_test

import (
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/nettest"
)

// The data goes there and back, so that each segment is acked before the next is written. Otherwise
// the pools would grow with however far the writer happens to run ahead of the ACKs.
func TestSteadyStateAllocatesNothing(t *testing.T) {
	for name, makePipe := range onLoopback {
		t.Run(name, func(t *testing.T) { requireNoAllocations(t, makePipe) })
	}
}

func requireNoAllocations(t *testing.T, makePipe nettest.MakePipe) {
	client, server, stop, err := makePipe()
	require.NoError(t, err)
	defer stop()
	data := make([]byte, 1000)
	pass := func(from, to net.Conn) {
		err := to.SetDeadline(time.Now().Add(time.Hour))
		if err == nil {
			_, err = from.Write(data)
		}
		if err == nil {
			_, err = io.ReadFull(to, data)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	require.Zero(t, testing.AllocsPerRun(2000, func() {
		pass(client, server)
		pass(server, client)
	}))
}
