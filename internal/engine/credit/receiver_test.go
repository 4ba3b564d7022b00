package credit_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/wire"
)

const buffer, step = 80_000, 10_000

func TestReadingAReliableMessageRaisesTheGrant(t *testing.T) {
	r := credit.NewReceiver(buffer, 1000, false)
	r.OnDelivered(0, wire.Reliable, step)
	require.False(t, r.HasNews())

	r.OnRead()
	r.OnReleased(0, wire.Reliable, step-1)
	require.False(t, r.Urgent())
	r.OnReleased(0, wire.Reliable, 1)
	require.True(t, r.Urgent())
	require.True(t, r.HasNews())
	require.Equal(t, format.Report{Grant: buffer + step}, r.Announce(1))
	require.False(t, r.Urgent())
}

func TestUnreadExpendableMessagesLowerTheGrantByTwiceTheirCost(t *testing.T) {
	r := credit.NewReceiver(buffer, 1000, false)
	r.OnDelivered(0, wire.Passive, step/2-1)
	require.False(t, r.Urgent())
	r.OnDelivered(0, wire.Unreliable, 1)
	require.True(t, r.Urgent())
	require.EqualValues(t, buffer-step, r.Announce(1).Grant)

	r.OnDelivered(0, wire.Passive, buffer/2)
	require.Zero(t, r.Announce(1).Grant)
	r.OnReleased(0, wire.Passive, buffer/2+step/2)
	require.EqualValues(t, buffer, r.Announce(1).Grant)
}

func TestReaderThatIsBehindNeedsPingsToShowThatItReads(t *testing.T) {
	r := credit.NewReceiver(buffer, 1000, true)
	r.OnDelivered(0, wire.Reliable, 100)
	r.OnRead()
	require.False(t, r.NeedsPings(), "it is not behind")
	r.OnDelivered(0, wire.Reliable, step)
	require.True(t, r.NeedsPings())
	require.EqualValues(t, 1, r.Announce(1).Reads)
	require.False(t, r.NeedsPings())
}

func TestGrantThatFallsToZeroIsUrgentHoweverSmallTheFall(t *testing.T) {
	r := credit.NewReceiver(buffer, buffer/2, false)
	r.OnDelivered(0, wire.Passive, buffer/2-1)
	r.Announce(1)
	r.OnDelivered(0, wire.Passive, 1)
	require.True(t, r.Urgent())
}

func TestAcksWaitUntilThePeerKnowsThatTheBufferIsNearlyFull(t *testing.T) {
	for maxMessage, nearlyFull := range map[int]int64{1000: buffer / 2, buffer / 2: buffer*3/8 - 256} {
		r := credit.NewReceiver(buffer, maxMessage, true)
		r.OnDelivered(0, wire.Passive, nearlyFull)
		r.Announce(1)
		require.False(t, r.HoldsAcks())
		r.OnDelivered(0, wire.Passive, 1)
		require.True(t, r.HoldsAcks() && r.Urgent() && r.HasNews())
		r.Announce(2)
		r.OnPong(1)
		require.True(t, r.HoldsAcks())
		r.OnRead()
		r.Announce(3)
		r.OnPong(2)
		require.False(t, r.HoldsAcks(), "later news need not be answered")

		r.OnReleased(0, wire.Passive, step)
		r.Announce(4)
		r.OnDelivered(0, wire.Passive, step)
		require.True(t, r.HoldsAcks(), "the peer may have heard the higher grant")
	}
}

func TestAcksWaitForAReportOfDropsOnlyIfThePeerUnderstandsIt(t *testing.T) {
	released, r := credit.NewReceiver(buffer, 1000, false), credit.NewReceiver(buffer, 1000, true)
	released.OnDrops(1)
	require.False(t, released.HoldsAcks() || released.Urgent())

	r.OnDrops(1)
	require.True(t, r.HoldsAcks() && r.Urgent())
	require.EqualValues(t, 1, r.Announce(1).Drops)
	r.OnDrops(2)
	r.Announce(2)
	r.OnPong(1)
	require.True(t, r.HoldsAcks())
	r.OnPong(2)
	require.False(t, r.HoldsAcks())
}

func TestGrantIsKeptForOtherChannelsOnlyIfThePeerIsToldTheWholeBacklog(t *testing.T) {
	grant := func(separate, peerHasBacklogs bool) int64 {
		r := credit.NewReceiver(buffer, 100, true)
		r.TrackBacklogs(2, separate)
		if peerHasBacklogs {
			r.OnPeerHasBacklogs()
		}
		r.OnDelivered(0, wire.Passive, buffer/2)
		return r.Announce(1).Grant
	}
	require.EqualValues(t, buffer/4, grant(true, true))
	require.Zero(t, grant(false, true))
	require.Zero(t, grant(true, false))
}
