package driver

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
)

// simulatedSocket is a [udp.Socket] in a simulated network. Nothing can block there, so where a
// real socket would end a Wait, this one runs its driver's pass.
type simulatedSocket struct {
	driver  *Driver
	socket  *netsim.Socket
	network *netsim.Network
	onPass  func()
	clock   coarseClock
	drift   float64
	timer   *netsim.Timer
	wakeAt  mono.Time
	// unread holds what waits for a step, and lent the datagram of a pass that needs no copy.
	unread udp.Copies
	lent   []udp.Packet
}

// NewSimulatedSocket takes over a socket. Its clock moves in steps of this size, unless that is
// zero, and gains drift seconds in each of the network's. onPass follows each pass that the network has caused.
func NewSimulatedSocket(socket *netsim.Socket, clockStep time.Duration, drift float64, onPass func()) udp.Socket {
	s := &simulatedSocket{socket: socket, network: socket.Network(), onPass: onPass, drift: drift}
	s.timer = s.network.NewTimer(func() {
		s.wakeAt = 0
		s.run()
	})
	socket.OnReceiveECN(s.receive)
	if clockStep > 0 {
		s.clock = coarseClock{clockStep, time.Duration(rand.New(s.network.NewRand()).Int64N(int64(clockStep)))}
	}
	return s
}

func (s *simulatedSocket) receive(datagram []byte, from netip.AddrPort, ecn netsim.ECN) {
	p := udp.Packet{Data: datagram, Remote: from, Arrived: s.Now(), ECN: byte(ecn)}
	if s.driver.mode == Stepped {
		s.unread.Add(p, udp.WantedBuffer) // or it is dropped, as by a full socket
		return
	}
	s.lent = append(s.lent, p)
	s.run()
}

func (s *simulatedSocket) run() {
	if s.driver.mode != Simulated {
		return
	}
	s.driver.Lock()
	_ = s.driver.pass() // Read never fails
	s.driver.Unlock()
	s.onPass()
}

func (s *simulatedSocket) Read(handle func([]udp.Packet)) (more bool, err error) {
	if len(s.unread.Packets) > 0 {
		handle(s.unread.Packets)
		s.unread.Reset()
	}
	if len(s.lent) > 0 {
		handle(s.lent)
		s.lent = s.lent[:0]
	}
	return false, nil
}

// WakeAt leaves an earlier timer as it is, since a needless pass costs less than moving the
// timer for every frame.
func (s *simulatedSocket) WakeAt(at mono.Time) {
	if at == udp.Immediately {
		at = s.network.Now()
	} else {
		at = s.toNetworkTime(s.clock.reaches(at))
	}
	if at != 0 && (s.wakeAt == 0 || at < s.wakeAt) {
		s.wakeAt = at
		s.timer.Reset(at)
	}
}

func (s *simulatedSocket) Write(packets []udp.Packet) {
	for i := range packets {
		for datagram := range packets[i].Datagrams {
			s.socket.SendECN(datagram, packets[i].Remote, netsim.ECN(packets[i].ECN))
		}
	}
}

func (s *simulatedSocket) Close() error {
	s.timer.Stop()
	s.socket.Close()
	return nil
}

func (s *simulatedSocket) Now() mono.Time       { return s.clock.reading(s.fromNetworkTime(s.network.Now())) }
func (s *simulatedSocket) Addr() netip.AddrPort { return s.socket.Addr() }
func (*simulatedSocket) Limits() udp.Limits     { return udp.Limits{CanMark: true} }
func (*simulatedSocket) Stats() udp.Stats       { return udp.Stats{} }
func (*simulatedSocket) Wait()                  {}
func (*simulatedSocket) Sleep(time.Duration)    {}
func (*simulatedSocket) LeavePoller()           {}

func (s *simulatedSocket) fromNetworkTime(at mono.Time) mono.Time {
	return at + mono.Time(float64(at)*s.drift)
}

// toNetworkTime rounds up, so that a timer never fires before its deadline.
func (s *simulatedSocket) toNetworkTime(at mono.Time) mono.Time {
	if s.drift == 0 || at == 0 {
		return at
	}
	return mono.Time(float64(at)/(1+s.drift)) + 2
}

// coarseClock moves in steps, out of phase with other hosts'. The zero value is exact.
type coarseClock struct{ step, phase time.Duration }

// reading returns what the clock shows at a time of the network's.
func (c coarseClock) reading(at mono.Time) mono.Time {
	if c.step == 0 {
		return at
	}
	return at.Add(-(time.Duration(at) + c.phase) % c.step)
}

// reaches returns when the clock first shows a deadline as due. Zero stays zero.
func (c coarseClock) reaches(deadline mono.Time) mono.Time {
	if c.step == 0 || deadline == 0 {
		return deadline
	}
	return c.reading(deadline.Add(c.step - 1))
}
