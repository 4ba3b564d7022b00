//go:build !js

package webrtc

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/sctp"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/browsertest"
	"github.com/porous-go/porous/pkg/realtime"
)

// load is a stream of reliable messages. Each starts with the time at which it was sent.
type load struct {
	toBrowser  bool
	size, rate int
}

// serverEnd is the server's side of a carrier. The page's side is its global "end", which has
// the same two functions.
type serverEnd struct {
	send    func([]byte) error
	receive func() ([]byte, error)
}

// BenchmarkLatency has the one-way latency of reliable messages through "porous relay --loss 5%
// --delay 25ms", from the first message of a connection. Use -benchtime 1800x or so.
func BenchmarkLatency(b *testing.B) {
	site := openSite(b)
	command := filepath.Join(b.TempDir(), "porous")
	output, err := exec.Command("go", "build", "-o", command, "github.com/porous-go/porous/cmd/porous").CombinedOutput()
	require.NoError(b, err, string(output))
	// The wall clock is the one that both sides share, but Date.now has whole milliseconds.
	browsertest.Do(site.tab, b, `
		const start = Date.now();
		while (Date.now() < start + 2);
		const origin = start + 2 - performance.now();
		globalThis.now = () => origin + performance.now();`)

	for _, l := range []load{{true, 100, 60}, {true, 4000, 30}, {false, 100, 60}, {false, 1000, 60}} {
		direction := map[bool]string{true: "down", false: "up"}[l.toBrowser]
		for _, carrier := range []string{"realtime", "reliable"} {
			b.Run(fmt.Sprintf("%s/%dB@%dHz/%s", direction, l.size, l.rate, carrier), func(b *testing.B) {
				host, server := listen(b, Config{}, realtime.Stack())
				server.config.Public = []netip.AddrPort{startRelay(b, command, server.Addr())}
				if carrier == "realtime" {
					l.measure(b, site, dialRealtime(b, site, host, server))
				} else {
					l.measure(b, site, dialReliableChannel(b, site, server))
				}
				browsertest.Do(site.tab, b, `await end.close();`)
			})
		}
	}
}

// startRelay returns the relay's address. Each has a seed of its own.
func startRelay(b *testing.B, command string, server netip.AddrPort) netip.AddrPort {
	seed := fmt.Sprint(time.Now().UnixNano())
	relay := exec.Command(command, "relay", server.String(), "--listen", "127.0.0.1:0", "--loss", "5%", "--delay", "25ms", "--seed", seed)
	stdout, err := relay.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, relay.Start())
	output := bufio.NewReader(stdout)
	b.Cleanup(func() {
		if relay.Process.Signal(os.Interrupt) != nil {
			_ = relay.Process.Kill()
		}
		totals, _ := io.ReadAll(output)
		_ = relay.Wait()
		b.Logf("seed %s: %s", seed, totals)
	})
	greeting, err := output.ReadString('\n')
	require.NoError(b, err)
	return netip.MustParseAddrPort(strings.Fields(greeting)[1])
}

func dialRealtime(b *testing.B, site *site, host *porous.Host, server *Server) serverEnd {
	peer := site.connect(b, host, server, `{ stack: "realtime" }`)
	browsertest.Do(site.tab, b, `globalThis.end = {
		send: (data) => peer.send(0, "reliable", data),
		receive: async () => (await peer.receive()).data,
		close: () => peer.close(),
	};`)
	return serverEnd{
		send: func(data []byte) error { return peer.Send(site.tab, 0, porous.Reliable, data) },
		receive: func() ([]byte, error) {
			message, err := peer.Receive(site.tab)
			return message.Data, err
		},
	}
}

// dialReliableChannel opens a reliable and ordered data channel, with no Porous. The server's SCTP
// keeps our settings, which favour it: its window never shrinks, and its RTO is at most 250 ms.
func dialReliableChannel(b *testing.B, site *site, server *Server) serverEnd {
	opened := make(chan *dataChannel, 1)
	path := site.mount(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		o, _, _ := readOffer(w, r)
		session := newSession(o)
		server.mu.Lock()
		server.byUsername[session.username()] = session
		server.mu.Unlock()
		go func() {
			channel, _ := session.open(site.tab, server.socket, server.certificate)
			opened <- channel
		}()
		description := answer(session, server.certificate.Certificate[0], server.config.Public)
		fmt.Fprint(w, strings.Replace(description, "max-message-size:1200", "max-message-size:65536", 1))
	}))
	browsertest.Do(site.tab, b, fmt.Sprintf(`
		const connection = new RTCPeerConnection();
		const channel = connection.createDataChannel("", { negotiated: true, id: 0 });
		channel.binaryType = "arraybuffer";
		const messages = new ReadableStream({ start: (stream) => channel.onmessage = (e) => stream.enqueue(new Uint8Array(e.data)) }).getReader();
		const open = new Promise((resolve) => channel.onopen = resolve);
		await connection.setLocalDescription();
		const response = await fetch(%q, { method: "POST", headers: { "Content-Type": "application/sdp" }, body: connection.localDescription.sdp });
		await connection.setRemoteDescription({ type: "answer", sdp: await response.text() });
		await open;
		globalThis.end = { send: (data) => channel.send(data), receive: async () => (await messages.read()).value, close: () => connection.close() };`, path))
	channel := <-opened
	require.NotNil(b, channel)
	b.Cleanup(func() { _ = channel.association.Close() })
	channel.stream.SetReliabilityParams(false, sctp.ReliabilityTypeReliable, 0)
	buffer := make([]byte, 1<<16)
	return serverEnd{
		send: func(data []byte) error {
			_, err := channel.stream.WriteSCTP(data, sctp.PayloadTypeWebRTCBinary)
			return err
		},
		receive: func() ([]byte, error) {
			n, err := channel.stream.Read(buffer)
			return buffer[:n], err
		},
	}
}

func (l load) measure(b *testing.B, site *site, end serverEnd) {
	var latencies []float64
	if l.toBrowser {
		latencies = l.sendToBrowser(b, site, end)
	} else {
		latencies = l.receiveFromBrowser(b, site, end)
	}
	require.Len(b, latencies, b.N)
	slices.Sort(latencies)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(latencies[len(latencies)/2], "p50-ms")
	b.ReportMetric(latencies[len(latencies)*99/100], "p99-ms")
}

func (l load) sendToBrowser(b *testing.B, site *site, end serverEnd) []float64 {
	browsertest.Do(site.tab, b, `globalThis.received = (async () => {
		const latencies = [];
		for (let data = await end.receive(); data.length > 1; data = await end.receive()) {
			latencies.push(now() - new DataView(data.buffer).getFloat64(0));
		}
		return latencies;
	})();`)
	data := make([]byte, l.size)
	ticks := time.Tick(time.Second / time.Duration(l.rate))
	for b.Loop() {
		<-ticks
		binary.BigEndian.PutUint64(data, math.Float64bits(wallMilliseconds()))
		require.NoError(b, end.send(data))
	}
	require.NoError(b, end.send([]byte{0})) // the end
	return browsertest.Run[[]float64](site.tab, b, `return received;`)
}

func (l load) receiveFromBrowser(b *testing.B, site *site, end serverEnd) (latencies []float64) {
	browsertest.Do(site.tab, b, fmt.Sprintf(`
		const data = new Uint8Array(%d), interval = 1000 / %d;
		let due = now();
		(function tick() {
			new DataView(data.buffer).setFloat64(0, now());
			end.send(data);
			due += interval;
			globalThis.timer = setTimeout(tick, due - now());
		})();`, l.size, l.rate))
	for b.Loop() {
		data, err := end.receive()
		require.NoError(b, err)
		latencies = append(latencies, wallMilliseconds()-math.Float64frombits(binary.BigEndian.Uint64(data)))
	}
	browsertest.Do(site.tab, b, `clearTimeout(timer);`)
	return latencies
}

func wallMilliseconds() float64 { return float64(time.Now().UnixMicro()) / 1000 }
