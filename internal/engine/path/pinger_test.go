package path_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const rto = 50 * time.Millisecond

func at(d time.Duration) mono.Time { return mono.Start.Add(d) }

func TestPingsGoAtOnceAndThenEverySecondOrEightToATimeout(t *testing.T) {
	for timeout, interval := range map[time.Duration]time.Duration{time.Minute: time.Second, 800 * time.Millisecond: 100 * time.Millisecond} {
		p := path.NewPinger(at(0), timeout)
		require.Equal(t, at(0), p.Deadline())
		p.Ping(at(0), false, rto)
		require.Equal(t, at(interval), p.Deadline())
		p.Postpone(at(rto))
		require.Equal(t, at(rto+interval), p.Deadline())
	}
}

func TestPongTimesAnyPingOnce(t *testing.T) {
	p := path.NewPinger(at(0), time.Minute)
	first, second := p.Ping(at(time.Second), false, rto), p.Ping(at(2*time.Second), false, rto)
	sentAt, ok := p.HandlePong(at(3*time.Second), first)
	require.True(t, ok)
	require.Equal(t, at(time.Second), sentAt)

	for _, stamp := range []uint64{0, first, second + 1} {
		_, ok = p.HandlePong(at(3*time.Second), stamp)
		require.False(t, ok, stamp)
	}
}

func TestPingsOfOneInstantStayInOrder(t *testing.T) {
	p := path.NewPinger(at(0), time.Minute)
	first, second := p.Ping(at(0), false, rto), p.Ping(at(0), false, rto)
	require.Greater(t, second, first)
}

func TestNewsIsRepeatedSoonAndThenLessOften(t *testing.T) {
	p := path.NewPinger(at(0), time.Minute)
	var waits []time.Duration
	for i := range 8 {
		now := p.Deadline()
		p.Ping(now, i == 0, rto)
		p.Postpone(now) // an ack does not confirm news
		waits = append(waits, p.Deadline().Sub(now))
	}
	require.Equal(t, []time.Duration{rto, rto, 2 * rto, 4 * rto, 8 * rto, 16 * rto, time.Second, time.Second}, waits)
}

func TestOnlyThePongOfAPingWithTheNewsConfirmsIt(t *testing.T) {
	p := path.NewPinger(at(0), time.Minute)
	before, news := p.Ping(at(0), false, rto), p.Ping(at(0), true, rto)
	p.HandlePong(at(rto), before)
	require.False(t, p.Confirmed())
	p.HandlePong(at(rto), news)
	require.True(t, p.Confirmed())
	require.Equal(t, at(rto+time.Second), p.Deadline())
}

func TestOnlyThePeersNewestPingIsAnswered(t *testing.T) {
	p := path.NewPinger(at(0), time.Minute)
	require.True(t, p.HandlePing(at(1), 3))
	require.True(t, p.HandlePing(at(2), 5))
	require.False(t, p.HandlePing(at(3), 4))
	stamp, arrived, ok := p.PollPong()
	require.True(t, ok)
	require.Equal(t, uint64(5), stamp)
	require.Equal(t, at(2), arrived)

	require.False(t, p.HandlePing(at(4), 5))
	_, _, ok = p.PollPong()
	require.False(t, ok)
}

func TestStreamThatFallsSilentDrawsAPingUntilItIsAnswered(t *testing.T) {
	const gap = 20 * time.Millisecond
	p, estimate, now := path.NewPinger(at(0), time.Minute), rtt.Estimate{Smoothed: rto, Granularity: time.Millisecond}, at(0)
	for range 100 {
		now = now.Add(gap)
		p.Postpone(now)
		p.OnData(now, &estimate)
		require.Greater(t, p.Deadline(), now.Add(gap))
	}
	now = now.Add(81 * time.Millisecond)
	require.Equal(t, now, p.Deadline())
	stamp := p.Ping(now, false, rto)
	require.Equal(t, now.Add(rto), p.Deadline())
	p.HandlePong(now, stamp)
	require.Equal(t, now.Add(time.Second), p.Deadline(), "the peer has only stopped sending")
}

func TestAnnouncementLeavesAtOnceWhateverAcksCome(t *testing.T) {
	p := path.NewPinger(at(0), time.Minute)
	p.Ping(at(0), false, rto)
	p.Announce(at(1))
	p.Postpone(at(1))
	require.Equal(t, at(1), p.Deadline())
	p.Ping(at(1), false, rto)
	require.False(t, p.Confirmed())
}

func TestStreamWithPausesIsNotSilentInThem(t *testing.T) {
	const pause = 200 * time.Millisecond
	p, estimate, now := path.NewPinger(at(0), time.Minute), rtt.Estimate{Smoothed: rto}, at(0)
	for range 50 {
		now = now.Add(pause)
		for _, gap := range append(make([]time.Duration, 20), 5*time.Millisecond) { // a burst, and a straggler
			now = now.Add(gap)
			p.Postpone(now)
			p.OnData(now, &estimate)
		}
		require.Greater(t, p.Deadline(), now.Add(pause))
	}
}

func TestKeepAliveFollowsATimeoutOverTheDefault(t *testing.T) {
	for timeout, want := range map[time.Duration]time.Duration{
		4 * time.Second: time.Second / 2, 20 * time.Second: time.Second, time.Minute: 6 * time.Second,
		132 * time.Second: 15 * time.Second, 24 * time.Hour: 15 * time.Second,
	} {
		require.Equal(t, want, path.KeepAlive(timeout), timeout)
	}
}

func TestIdlePingsBackOffEvenIfTheyCrossThePeers(t *testing.T) {
	p := path.NewPinger(at(0), time.Hour)
	var waits []time.Duration
	for i := range uint64(4) {
		now := p.Deadline()
		stamp := p.Ping(now, false, rto)
		p.HandlePing(now, i+1)
		p.HandlePong(now, stamp)
		waits = append(waits, p.Deadline().Sub(now))
	}
	require.Equal(t, []time.Duration{time.Second, 4 * time.Second, 15 * time.Second, 15 * time.Second}, waits)
}

func TestPeersPingsPostponeOursButNotForEver(t *testing.T) {
	p := path.NewPinger(at(0), time.Hour)
	p.HandlePong(at(time.Second), p.Ping(at(time.Second), false, rto))
	now := at(2 * time.Second)
	for stamp := uint64(1); now < p.Deadline() && stamp < 100; stamp++ {
		p.HandlePing(now, stamp)
		require.LessOrEqual(t, p.Deadline(), now.Add(4*time.Second), "the peer's timeout may be as short as 8 s")
		now = now.Add(time.Second)
	}
	require.Equal(t, at(31*time.Second), p.Deadline())
}
