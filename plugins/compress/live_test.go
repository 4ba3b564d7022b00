package compress_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/lab"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/compress"
	"github.com/porous-go/porous/plugins/redundant"
	"github.com/porous-go/porous/plugins/sentinel"
	"github.com/porous-go/porous/plugins/sliding"
	"github.com/porous-go/porous/plugins/varint"
)

// gainOverVarint sends messages of 300 B at full speed on 2 Mbit/s, and returns a stack's goodput
// and payload in a frame, as multiples of varint's.
func gainOverVarint(t *testing.T, stack, payload string) (goodput, payloadInAFrame float64) {
	results, err := lab.Compare(t.Context(), catalog.With(varint.New(varint.Config{})), "varint", stack,
		"--scenario", filepath.Join("testdata", payload+".yaml"), "--duration", "3s")
	require.NoError(t, err)
	plain, compressed := results[0], results[1]
	goodput = compressed.GoodputMbps.Mean / plain.GoodputMbps.Mean
	return goodput, goodput * plain.FramesPerSecond.Mean / compressed.FramesPerSecond.Mean
}

func TestTextGainsOnASlowLink(t *testing.T) {
	goodput, payloadInAFrame := gainOverVarint(t, "compress", "text")
	require.Greater(t, goodput, 1.5)
	require.Greater(t, payloadInAFrame, 1.5)

	withDictionary, _ := gainOverVarint(t, "compress:dictionary="+fileOf(t, records(0, 4096)), "text")
	require.Greater(t, withDictionary, goodput)
}

func TestRandomPayloadLosesNoGoodput(t *testing.T) {
	goodput, _ := gainOverVarint(t, "compress", "random")
	require.InDelta(t, 1, goodput, 0.02)
}

// The lab's random messages are cut from one pool of bytes, so some of its frames do compress.
func TestBytesThatNeverRepeatFillFramesAsVarintDoes(t *testing.T) {
	for _, size := range []int{300, 3000, 100_000} {
		framesWith := func(f codec.Factory) uint64 {
			p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{f}, Link: netsim.LinkConfig{Rate: 2_000_000, Loss: 0.01}})
			for message := range slices.Chunk(noise(1, 300_000), size) {
				p.Client.Send(0, porous.Reliable, string(message))
			}
			p.Run(time.Minute)
			require.Len(t, p.Server.Received(), 300_000/size)
			return p.Client.Peer.Stats().FramesSent
		}
		require.Equal(t, framesWith(varint.New(varint.Config{})), framesWith(compress.New(compress.Config{})), "%d B", size)
	}
}

func TestTextArrivesThroughLossAndRaisesTheMTU(t *testing.T) {
	for _, window := range []plugin.Plugin{sentinel.New(sentinel.Config{}), sliding.New(sliding.Config{}), redundant.New(redundant.Config{})} {
		for _, size := range []int{20, 300, 100_000} {
			plugins := []plugin.Plugin{compress.New(compress.Config{}), window}
			p := simtest.Connect(t, simtest.Setup{Seed: 1, Plugins: plugins, Link: netsim.LinkConfig{Loss: 0.05}})
			var sent []string
			for message := range slices.Chunk(records(1, 200_000), size) {
				sent = append(sent, string(message))
				p.Client.Send(0, porous.Reliable, string(message))
			}
			p.Run(time.Minute)
			require.Equal(t, sent, p.Server.Received())
			require.Equal(t, 1472, p.Client.Peer.Stats().MTU, "%s, %d B", window.Describe().Name, size)
		}
	}
}

// countingCodec counts the calls of Encode for frames that carry data.
type countingCodec struct {
	codec.Codec
	calls *int
}

func (c countingCodec) Encode(dst []byte, f *wire.Frame) []byte {
	*c.calls += min(1, len(f.Chunks))
	return c.Codec.Encode(dst, f)
}

// BenchmarkTransfer is the time of both hosts and the simulator for 900 kB, which are queued at once.
func BenchmarkTransfer(b *testing.B) {
	const total = 900_000
	for _, payload := range []struct {
		name string
		data []byte
	}{{"text", records(1, total)}, {"random", noise(1, total)}} {
		for _, size := range []int{30, 300, 15_000} {
			for _, f := range []codec.Factory{varint.New(varint.Config{}), compress.New(compress.Config{})} {
				b.Run(fmt.Sprintf("%s/size=%d/%s", payload.name, size, f.Name), func(b *testing.B) { benchmarkTransfer(b, f, payload.data, size) })
			}
		}
	}
}

func benchmarkTransfer(b *testing.B, f codec.Factory, data []byte, size int) {
	var calls, messages int
	f = f.Wrap("", func(p codec.Params, next func(codec.Params) codec.Codec) codec.Codec {
		return countingCodec{next(p), &calls}
	})
	p := simtest.Connect(b, simtest.Setup{Plugins: []plugin.Plugin{f}, Config: transport.Config{SendBuffer: 1 << 25}})
	p.Server.OnMessage = func(porous.Message) { messages++ }
	for b.Loop() {
		for message := range slices.Chunk(data, size) {
			if err := p.Client.TrySend(0, porous.Reliable, message); err != nil {
				b.Fatal(err)
			}
		}
		p.Run(5 * time.Second)
	}
	require.Equal(b, b.N*len(data)/size, messages)
	frames := float64(p.Client.Peer.Stats().FramesSent)
	b.ReportMetric(float64(b.Elapsed().Microseconds())/frames, "µs/frame")
	b.ReportMetric(float64(calls)/frames, "encodes/frame")
	b.ReportMetric(float64(b.N*len(data))/frames, "B/frame")
}

// A frame that is fuller than the MTU must still be retransmitted, copied, covered by parity
// and cut again.
func TestOverfilledFramesSurviveAFallingMTU(t *testing.T) {
	for _, window := range []plugin.Plugin{sentinel.New(sentinel.Config{}), sliding.New(sliding.Config{}), redundant.New(redundant.Config{})} {
		for _, size := range []int{60, 1300, 20_000} {
			p := simtest.Connect(t, simtest.Setup{
				Seed: 1, Plugins: []plugin.Plugin{compress.New(compress.Config{}), window},
				Link: netsim.LinkConfig{Loss: 0.05}, Config: transport.Config{HostBandwidth: 50_000, SendBuffer: 1 << 22},
			})
			var sent []string
			for message := range slices.Chunk(records(1, 700_000), size) {
				sent = append(sent, string(message))
				p.Client.Send(0, porous.Reliable, string(message))
			}
			for range 100 {
				p.Run(20 * time.Millisecond)
				if p.Client.Peer.Stats().MTU > 1300 {
					break
				}
			}
			require.Greater(t, p.Client.Peer.Stats().MTU, 1300)
			p.SetLinks(func(link *netsim.LinkConfig) { link.MTU = 1280 })
			p.Run(2 * time.Minute)
			require.Equal(t, sent, p.Server.Received(), "%s, %d B", window.Describe().Name, size)
			require.Less(t, p.Client.Peer.Stats().MTU, 1280)
		}
	}
}
