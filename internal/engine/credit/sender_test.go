package credit_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/pkg/wire"
)

func start(s *credit.Sender, a *credit.Account, cost int64) bool {
	allowed := s.Request(a, wire.Reliable, cost)
	if allowed {
		s.Take(a, wire.Reliable, cost)
	}
	return allowed
}

// fill starts small messages until one is refused, and returns their total.
func fill(s *credit.Sender, a *credit.Account) (total int64) {
	const cost = 100
	for start(s, a, cost) {
		total += cost
	}
	return total
}

// exhausted returns a sender whose peer has acked a full buffer, and read none of it.
func exhausted(t *testing.T) *credit.Sender {
	s, a := credit.NewSender(buffer, buffer), new(credit.Account)
	require.True(t, start(&s, a, buffer))
	s.Release(a, wire.Reliable, buffer)
	return &s
}

func TestEachChannelGetsHalfOfWhatIsFree(t *testing.T) {
	s := credit.NewSender(buffer, buffer)
	require.EqualValues(t, buffer/2, fill(&s, new(credit.Account)))
	require.EqualValues(t, buffer/4, fill(&s, new(credit.Account)))
}

func TestOnlyAReliableMessageStaysSpentAfterItsRelease(t *testing.T) {
	for mode, again := range map[wire.Mode]bool{wire.Reliable: false, wire.Unreliable: true, wire.Passive: true} {
		s, a := credit.NewSender(buffer, buffer), new(credit.Account)
		require.True(t, start(&s, a, buffer*5/8))
		s.Release(a, mode, buffer*5/8)
		require.Equal(t, again, start(&s, a, buffer*5/8), mode)
	}
}

func TestEndlessGrantCannotMakeTheSenderHoldMoreThanItsOwnBuffer(t *testing.T) {
	s := credit.NewSender(buffer, 1<<30)
	require.EqualValues(t, buffer/2, fill(&s, new(credit.Account)))
}

func TestGrantReportsWhetherItHasRisen(t *testing.T) {
	s := credit.NewSender(buffer, buffer)
	require.Equal(t, []bool{false, false, true}, []bool{s.OnGrant(buffer), s.OnGrant(0), s.OnGrant(1)})
}

func TestSlowReadersCreditAddsUpForTheFirstInLine(t *testing.T) {
	s, large, small := exhausted(t), new(credit.Account), new(credit.Account)
	require.False(t, start(s, large, 3*step))
	require.False(t, start(s, small, 100))
	s.OnGrant(buffer + 2*step)
	require.Nil(t, s.PollWoken())
	require.False(t, start(s, small, 100))

	s.OnGrant(buffer + 4*step)
	require.Same(t, large, s.PollWoken())
	require.Nil(t, s.PollWoken())
	require.True(t, start(s, large, 3*step))
	require.Same(t, small, s.PollWoken())
}

func TestSurchargeOfAnExpendableMessageDoesNotComeOutOfTheReservation(t *testing.T) {
	s, large, small := exhausted(t), new(credit.Account), new(credit.Account)
	s.ExpectBacklogs()
	require.False(t, start(s, large, 3*step))
	s.OnGrant(buffer + 4*step)
	require.False(t, s.Request(small, wire.Passive, step))
	require.True(t, s.Request(small, wire.Passive, step/2))
	s.Take(small, wire.Passive, step/2)
	require.True(t, start(s, large, 3*step))
}

func TestWaitQueueIsOrderedByPriorityAndThenByArrival(t *testing.T) {
	s := exhausted(t)
	low, laterLow := new(credit.Account), new(credit.Account)
	high, laterHigh := &credit.Account{HighPriority: true}, &credit.Account{HighPriority: true}
	for _, a := range []*credit.Account{low, high, laterLow, laterHigh, high, low} { // asking again keeps the place
		require.False(t, start(s, a, step))
	}
	for n, a := range []*credit.Account{high, laterHigh, low, laterLow} {
		s.OnGrant(buffer + int64(n+1)*step)
		require.Same(t, a, s.PollWoken(), n)
		require.True(t, start(s, a, step))
	}
}

func TestHighPriorityTakesWhatIsReservedForLow(t *testing.T) {
	s := exhausted(t)
	require.False(t, start(s, new(credit.Account), 2*step))
	s.OnGrant(buffer + step)
	require.True(t, start(s, &credit.Account{HighPriority: true}, step))
}

func TestWithdrawingEndsTheReservation(t *testing.T) {
	s, large, small := exhausted(t), new(credit.Account), new(credit.Account)
	require.False(t, start(s, large, 3*step))
	s.OnGrant(buffer + step)
	require.False(t, start(s, small, 100))
	s.Withdraw(large)
	require.Same(t, small, s.PollWoken())
}

func TestOthersGoOnWhileTheFirstWaitsForAStalledChannel(t *testing.T) {
	const largest = buffer * 5 / 8
	s := credit.NewSender(buffer, buffer)
	stalled, large, small := new(credit.Account), new(credit.Account), new(credit.Account)
	held := fill(&s, stalled)
	require.False(t, start(&s, large, largest))
	for range 3 {
		passed := fill(&s, small)
		require.EqualValues(t, (buffer-step-largest)/2, passed, "half of what the first will not need")
		s.Release(small, wire.Unreliable, passed)
		require.Same(t, small, s.PollWoken())
	}
	fill(&s, small)
	s.Release(stalled, wire.Unreliable, held)
	require.Same(t, large, s.PollWoken())
}

// Channels ask only when they are woken or have had an ack, as the queue's do.
func TestNoChannelWaitsForLongAndNoneIsWokenInVain(t *testing.T) {
	type started struct {
		channel int
		cost    int64
	}
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		s, granted := credit.NewSender(buffer, buffer), int64(buffer)
		accounts := make([]credit.Account, 2+random.IntN(30))
		costs, startedIn := make([]int64, len(accounts)), make([]int, len(accounts))
		var flight []started
		round := 0
		ask := func(i int) (some bool) {
			for ; start(&s, &accounts[i], costs[i]); some = true {
				flight, startedIn[i] = append(flight, started{i, costs[i]}), round
			}
			return some
		}
		wake := func() {
			for a := s.PollWoken(); a != nil; a = s.PollWoken() {
				require.True(t, ask(int(a.Channel)), "seed %d", seed)
			}
		}
		for i := range accounts {
			accounts[i].Channel, costs[i] = uint16(i), 256+random.Int64N([]int64{1000, 1000, buffer * 5 / 8}[random.IntN(3)])
			ask(i)
		}
		for ; round < 200; round++ {
			for range flight { // a round trip
				m := flight[0]
				flight, granted = flight[1:], granted+m.cost
				s.Release(&accounts[m.channel], wire.Reliable, m.cost)
				ask(m.channel)
				wake()
				s.OnGrant(granted - (granted-buffer)%step)
				wake()
			}
			for i := range accounts {
				require.LessOrEqual(t, round-startedIn[i], 2*len(accounts), "seed %d: channel %d is starved", seed, i)
			}
		}
	}
}
