//go:build !js

package webrtc

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/browsertest"
)

// BenchmarkBulkBesideABrowser has the goodput to a UDP peer on loopback, as medians of rounds
// that take turns. Use -benchtime 15x or so.
//
// The host is alone, or it also sends a browser 100 bytes at 60 Hz. Chromium takes processor
// time from the transfer whichever host it talks to, so in a third case that is another host.
func BenchmarkBulkBesideABrowser(b *testing.B) {
	site := openSite(b)
	var alone, beside, elsewhere []float64
	for b.Loop() {
		alone = append(alone, bulk(b, newHost(b)))

		host, stop := site.feedBrowser(b)
		beside = append(beside, bulk(b, host))
		stop()

		_, stop = site.feedBrowser(b)
		elsewhere = append(elsewhere, bulk(b, newHost(b)))
		stop()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(alone), "alone-MB/s")
	b.ReportMetric(median(beside), "beside-MB/s")
	b.ReportMetric(median(elsewhere), "elsewhere-MB/s")
	b.ReportMetric(median(beside)/median(alone), "beside/alone")
}

// feedBrowser returns a new host, which sends to a browser until stop.
func (s *site) feedBrowser(b *testing.B) (host *porous.Host, stop func()) {
	host, server := listen(b, Config{})
	peer := s.connect(b, host, server, `{}`)
	browsertest.Do(s.tab, b, `
		globalThis.count = 0;
		(async () => { for (;;) { await peer.receive(); count++; } })().catch(() => {});`)
	go func() {
		for range time.Tick(time.Second / 60) {
			if peer.Send(s.tab, 0, porous.Reliable, make([]byte, 100)) != nil {
				return
			}
		}
	}()
	return host, func() {
		require.Positive(b, browsertest.Run[int](s.tab, b, `await peer.close(); return count;`))
		require.NoError(b, server.Close())
	}
}

// bulk returns the MB/s of one second of reliable messages from host to a new UDP peer.
func bulk(b *testing.B, host *porous.Host) float64 {
	client, err := newHost(b).Dial(b.Context(), host.Addr().String())
	require.NoError(b, err)
	defer client.Abort("")
	peer, err := host.Accept(b.Context())
	require.NoError(b, err)
	defer peer.Abort("")

	const size = 64 << 10
	ctx, cancel := context.WithTimeout(b.Context(), time.Second)
	defer cancel()
	go func() {
		data := make([]byte, size)
		for peer.Send(ctx, 0, porous.Reliable, data) == nil {
			continue
		}
	}()
	buffer := make([]byte, size)
	received, start := 0, time.Now()
	for ctx.Err() == nil {
		message, _ := client.ReceiveInto(ctx, buffer)
		received += len(message.Data)
	}
	return float64(received) / 1e6 / time.Since(start).Seconds()
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
