package transport

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
)

// Stats holds a connection's statistics. Sizes are in bytes of UDP payload.
type Stats struct {
	// RTT is the smoothed round-trip time of the path. It excludes the time spent waiting for
	// either host's next step. LatestRTT and MinRTT are single samples.
	RTT, RTTVariation, LatestRTT, MinRTT time.Duration
	// Loss is the share of recent frames that were lost, 0 to 1: the last few hundred,
	// or those of about the last 20 s if that is fewer.
	Loss float64

	// Window, Rate and State are the congestion controller's latest limits and state.
	Window int
	Rate   float64
	State  string
	// MTU is the size of a full frame.
	MTU int

	// Queued is the payload of the messages that have not started to be sent. InFlight is what has
	// been sent, and is neither acked nor lost.
	Queued, InFlight int
	// Held is how much of the receive buffer is in use.
	Held int

	// These count frames with an ID, and so not bare acks or pings.
	FramesSent, FramesReceived, FramesLost uint64
	// These count every frame.
	BytesSent, BytesReceived uint64

	// SendRate estimates how many bytes of messages a second the connection can send without
	// queueing them, on all its channels together. It rises while the path keeps up, and falls when
	// the sender fills the path.
	SendRate float64

	// Blocker is what keeps the connection from sending now. If that is nothing, it is
	// what keeps the first channel that has a blocker of its own.
	Blocker recording.Blocker
	// Unsent is all the payload that has never left: Queued, and the rest of the messages
	// that have started.
	Unsent int
	// IncomingLoss is Loss for the peer's frames. It is an estimate, from the gaps in their IDs.
	IncomingLoss float64
	// BytesResent is the payload that was retransmitted after a loss. BytesRepair is the redundancy
	// that was sent in advance: repair frames and early copies.
	BytesResent, BytesRepair uint64
	// FramesRecovered counts the frames that the peer has rebuilt from repair frames, whether
	// they were lost or only late.
	FramesRecovered uint64
	// MessagesQueued counts the sends that were accepted. Of those, MessagesExpired were dropped
	// because of a time to live, a newer message or overload. MessagesLost were dropped because
	// they were declared lost, possibly spuriously.
	MessagesQueued, MessagesExpired, MessagesLost uint64
	// MessagesRead counts those from the peer that the application has taken.
	MessagesRead uint64
}

// ChannelStats holds the statistics of one channel of a connection. Most fields are its share of
// [Stats].
type ChannelStats struct {
	// Blocker is what keeps the channel's Unsent bytes from leaving now.
	Blocker recording.Blocker
	Unsent  int

	MessagesQueued, MessagesExpired, MessagesLost uint64
	BytesResent                                   uint64

	// ArrivingBytes is how much has arrived of the oldest incomplete reliable message, and
	// ArrivingSize is that message's size. Both are zero if there is none.
	ArrivingBytes, ArrivingSize int
}

// Observation is a peer's [Stats] just after its congestion controller handled feedback or a timer.
type Observation struct {
	// Peer tells connections apart. Its methods must not be called by the hook.
	Peer *Peer
	// At is on the host's clock: the network's, for a simulated host.
	At mono.Time
	Stats
}

// Stats returns the connection's statistics.
func (p *Peer) Stats() Stats {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	return Stats(p.conn.Stats())
}

// ChannelStats returns a channel's statistics. They are all zero if the channel does not exist.
func (p *Peer) ChannelStats(channel int) ChannelStats {
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	s := p.conn.ChannelStats(channel)
	return ChannelStats{
		Blocker: s.Blocker, Unsent: int(s.Unsent), MessagesQueued: s.Queued, MessagesExpired: s.Expired, MessagesLost: s.Lost,
		BytesResent: s.BytesResent, ArrivingBytes: s.ArrivingBytes, ArrivingSize: s.ArrivingSize,
	}
}
