package transport_test

import (
	"context"
	"encoding/binary"
	"net/netip"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/driver"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/transport"
)

// modeTour is a host that traffic takes from mode to mode, while other goroutines call it.
type modeTour struct {
	t    *testing.T
	host *porous.Host
	// peer is echoed. near and crowd are the two ends of other connections.
	peer        *porous.Peer
	near, crowd []*porous.Peer
	asked       uint64
	// bystanders run until stop.
	bystanders sync.WaitGroup
	stop       context.CancelFunc
}

func newModeTour(t *testing.T, socket udp.Socket, cfg transport.Config) *modeTour {
	ctx, stop := context.WithCancel(t.Context())
	m := &modeTour{t: t, host: listenOnSocket(t, socket, cfg), stop: stop}
	receive := m.host.Attach(func([]byte, netip.AddrPort) {})
	for _, call := range []func(){
		func() { m.host.Stats() },
		m.host.Flush,
		func() { receive([]byte("nonsense"), strangerAddr) },
	} {
		m.bystanders.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(3 * time.Millisecond) {
				call()
			}
		})
	}
	return m
}

func (m *modeTour) connect(remote *porous.Host) {
	var echoed *porous.Peer
	m.peer, echoed = join(m.t, m.host, remote)
	go echo(m.t.Context(), echoed)
	for range 200 {
		near, far := join(m.t, m.host, remote)
		m.near, m.crowd = append(m.near, near), append(m.crowd, far)
	}
}

// ask also shows that no message has been lost, repeated or overtaken.
func (m *modeTour) ask() {
	m.asked++
	require.NoError(m.t, m.peer.Send(m.t.Context(), 0, porous.Reliable, binary.AppendUvarint(nil, m.asked)))
	answer, err := m.peer.Receive(m.t.Context())
	require.NoError(m.t, err)
	require.Equal(m.t, binary.AppendUvarint(nil, m.asked), answer.Data)
}

// play has each of the crowd send a message, at 20,000 a second in all.
func (m *modeTour) play() {
	for _, far := range m.crowd {
		require.NoError(m.t, far.Send(m.t.Context(), 0, porous.Unreliable, nil))
		time.Sleep(50 * time.Microsecond) // virtual
	}
}

func (m *modeTour) reach(mode driver.Mode) {
	for tries := 0; m.host.Mode() != mode; tries++ {
		require.Less(m.t, tries, 10_000, "mode %d does not lead to %d", m.host.Mode(), mode)
		switch mode {
		case driver.Direct:
			m.ask()
			time.Sleep(20 * time.Microsecond) // virtual
		case driver.Batched:
			m.play()
		default:
			time.Sleep(time.Millisecond) // virtual
		}
	}
}

// Under the race detector, this is the test of the driver's locks.
func TestEveryChangeOfMode(t *testing.T) {
	starts := map[driver.Mode]transport.Config{driver.Paused: {Paused: true}, driver.Stepped: {Stepped: true}}
	for first, cfg := range starts {
		for _, last := range []driver.Mode{first, driver.Immediate, driver.Direct, driver.Batched} {
			synctest.Test(t, func(t *testing.T) {
				var hub udptest.Hub
				remote := listenWired(t, &hub, "192.0.2.2:1").Host
				m := newModeTour(t, socketAt(&hub, "192.0.2.1:1"), cfg)
				require.Equal(t, first, m.host.Mode())
				var calls sync.WaitGroup
				if first == driver.Stepped {
					calls.Go(func() { m.host.StepInto(nil, func(porous.Event) {}) })
				}
				if last != first {
					m.host.Start()
					require.Equal(t, driver.Immediate, m.host.Mode())
					m.connect(remote)
					for _, mode := range []driver.Mode{driver.Immediate, driver.Direct, driver.Immediate, driver.Batched, driver.Immediate, driver.Direct} {
						m.reach(mode)
					}
					// A caller that never leaves keeps the mode Direct until the crowd ends it.
					waiting, leave := context.WithCancel(t.Context())
					calls.Go(func() {
						_, err := m.peer.Receive(waiting)
						assert.ErrorIs(t, err, context.Canceled)
					})
					runtime.Gosched()
					m.reach(driver.Batched)
					leave()
					calls.Wait()
					m.reach(last)
				}
				require.NoError(t, m.host.StopNow())
				require.Equal(t, driver.Stopped, m.host.Mode())
				m.stop()
				m.bystanders.Wait()
				calls.Wait()
			})
		}
	}
}

// slowSocket stops in its first write of several packets after it has been armed.
type slowSocket struct {
	udp.Socket
	writing chan struct{}
	resume  chan struct{}
	once    sync.Once
	armed   atomic.Bool
}

func (s *slowSocket) Write(packets []udp.Packet) {
	if len(packets) > 1 && s.armed.Load() {
		s.once.Do(func() {
			close(s.writing)
			<-s.resume
		})
	}
	s.Socket.Write(packets)
}

func TestCallsDoNotWaitWhileABatchIsWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		socket := &slowSocket{Socket: socketAt(&hub, "192.0.2.1:1"), writing: make(chan struct{}), resume: make(chan struct{})}
		remote := listenWired(t, &hub, "192.0.2.2:1").Host
		m := &modeTour{t: t, host: listenOnSocket(t, socket, transport.Config{})}
		m.connect(remote)
		m.reach(driver.Batched)
		other, _ := join(t, m.host, listenWired(t, &hub, "192.0.2.3:1").Host)

		socket.armed.Store(true)
		_, err := m.host.Broadcast([]*porous.Peer{m.peer, other}, 0, porous.Reliable, []byte("first"))
		require.NoError(t, err)
		<-socket.writing
		require.NoError(t, m.peer.Send(t.Context(), 0, porous.Reliable, []byte("second")), "a lock that is held would hang this")
		close(socket.resume)
		for _, want := range []string{"first", "second"} {
			answer, err := m.peer.Receive(t.Context())
			require.NoError(t, err)
			require.Equal(t, want, string(answer.Data))
		}
	})
}

// countingSocket notes what a driver asks of it. Each of its reads takes readTime.
type countingSocket struct {
	udp.Socket
	readTime                 time.Duration
	readers, leftPoller      atomic.Int32
	overlapped, preciseSleep atomic.Bool
}

func (s *countingSocket) LeavePoller() { s.leftPoller.Add(1) }

func (s *countingSocket) Sleep(d time.Duration) {
	s.preciseSleep.Store(true)
	s.Socket.Sleep(d)
}

func (s *countingSocket) Read(handle func([]udp.Packet)) (bool, error) {
	if s.readers.Add(1) > 1 {
		s.overlapped.Store(true)
	}
	defer s.readers.Add(-1)
	time.Sleep(s.readTime) // virtual
	return s.Socket.Read(handle)
}

func TestNeitherAnotherStepNorTheLoopReadsDuringAStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		socket := &countingSocket{Socket: socketAt(&hub, "192.0.2.1:1"), readTime: time.Millisecond}
		host := listenOnSocket(t, socket, transport.Config{Stepped: true})
		require.EqualValues(t, 1, socket.leftPoller.Load())
		go host.StepInto(nil, func(porous.Event) {})
		synctest.Wait()
		host.StepInto(nil, func(porous.Event) {})
		host.Start()
		join(t, listenWired(t, &hub, "192.0.2.2:1").Host, host)
		require.False(t, socket.overlapped.Load())
	})
}

func TestLargeCrowdIsServedOutsideThePollerAndWholeInEachBatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		socket := &countingSocket{Socket: socketAt(&hub, "192.0.2.1:1")}
		m := &modeTour{t: t, host: listenOnSocket(t, socket, transport.Config{})}
		m.connect(listenWired(t, &hub, "192.0.2.2:1").Host)
		for range 12 {
			m.play()
		}
		require.Equal(t, driver.Batched, m.host.Mode())
		require.Positive(t, socket.leftPoller.Load())
		require.True(t, socket.preciseSleep.Load())

		_, err := m.host.Broadcast(m.near, 0, porous.Reliable, nil)
		require.NoError(t, err)
		time.Sleep(600 * time.Microsecond) // virtual
		for _, peer := range m.near {
			require.Positive(t, peer.Stats().InFlight)
		}
	})
}

func TestCoalescingHostLeavesThePollerOnlyUnderSteadyTraffic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		socket := &countingSocket{Socket: socketAt(&hub, "192.0.2.1:1")}
		client, _ := join(t, listenWired(t, &hub, "192.0.2.2:1").Host, listenOnSocket(t, socket, transport.Config{Coalesce: 5 * time.Millisecond}))
		for _, gap := range []time.Duration{100 * time.Millisecond, time.Millisecond} {
			time.Sleep(time.Second) // virtual
			socket.leftPoller.Store(0)
			for range 50 {
				require.NoError(t, client.Send(t.Context(), 0, porous.Unreliable, nil))
				time.Sleep(gap) // virtual
			}
			require.Equal(t, gap == time.Millisecond, socket.leftPoller.Load() > 0)
		}
	})
}
