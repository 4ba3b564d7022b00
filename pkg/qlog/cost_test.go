package qlog_test

import (
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/qlog"
)

type byteCounter int64

func (c *byteCounter) Write(b []byte) (int, error) {
	*c += byteCounter(len(b))
	return len(b), nil
}

// BenchmarkMessage is a reliable message in a frame of its own, from Send to its ack, with
// both hosts' work. With -cpu 1 the writer's goroutine competes with it, and drops events.
func BenchmarkMessage(b *testing.B) {
	for _, mode := range []string{"off", "on"} {
		b.Run("recording="+mode, func(b *testing.B) {
			p := simtest.Connect(b, simtest.Setup{Link: netsim.LinkConfig{Delay: time.Microsecond}})
			p.Server.OnMessage = func(porous.Message) {}
			var written byteCounter
			w, data := qlog.NewWriter(&written), make([]byte, 100)
			if mode == "on" {
				p.Client.Peer.Record(w)
			}
			b.ReportAllocs()
			for b.Loop() {
				if err := p.Client.TrySend(0, porous.Reliable, data); err != nil {
					b.Fatal(err)
				}
				p.Run(time.Millisecond)
			}
			require.NoError(b, w.Close())
			b.ReportMetric(float64(written)/float64(b.N), "file-B/op")
			b.ReportMetric(float64(w.Dropped())/float64(b.N), "dropped/op")
		})
	}
}

// BenchmarkRecord is what an event costs under the host's lock.
func BenchmarkRecord(b *testing.B) {
	w, event := qlog.NewWriter(io.Discard), frame(1)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		// Events come faster here than they are written, and one that is dropped costs less.
		w.Record(event)
		if i%10_000 == 9_999 {
			b.StopTimer()
			require.NoError(b, w.Close())
			require.Zero(b, w.Dropped())
			w = qlog.NewWriter(io.Discard)
			b.StartTimer()
		}
	}
	require.NoError(b, w.Close())
}
