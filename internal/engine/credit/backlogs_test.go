package credit_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/wire"
)

func TestPingWithoutRoomForEveryBacklogListsTheLargest(t *testing.T) {
	const channels = format.MaxBacklogs + 8
	r := credit.NewReceiver(1<<20, 1000, true)
	r.TrackBacklogs(channels, true)
	var all []format.Backlog
	for channel := range uint16(channels) {
		all = append(all, format.Backlog{Channel: channel, Cost: 25_000 + int64(channel)})
		r.OnDelivered(channel, wire.Reliable, all[channel].Cost)
	}
	require.ElementsMatch(t, all[8:], r.AnnounceBacklogs())
}

func TestHalfReadBacklogStaysUrgentWhileAnotherChannelReceives(t *testing.T) {
	r := credit.NewReceiver(1<<20, 1000, true)
	r.TrackBacklogs(2, true)
	r.OnDelivered(0, wire.Reliable, 200_000)
	require.Len(t, r.AnnounceBacklogs(), 1)
	r.OnReleased(0, wire.Reliable, 99_000)
	require.False(t, r.Urgent())
	r.OnReleased(0, wire.Reliable, 1000)
	r.OnDelivered(1, wire.Reliable, 1000)
	require.True(t, r.Urgent())
}
