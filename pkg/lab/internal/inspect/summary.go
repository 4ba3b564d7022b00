package inspect

import (
	"encoding/json"
	"io"
	"strconv"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/units"
	"github.com/porous-go/porous/pkg/recording"
)

// formatVersion changes only if a key is removed, or changes its meaning.
const formatVersion = 1

// Summary is what a recording shows. All its texts are printable. Scripts rely on its
// keys, which docs/recording.md describes.
type Summary struct {
	Version  int     `json:"version"`
	Stack    string  `json:"stack"`
	Side     string  `json:"side"`
	Peer     string  `json:"peer"`
	Duration Seconds `json:"duration_s"`
	// Ended is nil if the recording stops before the connection.
	Ended  *string `json:"ended"`
	Frames Frames  `json:"frames"`
	// Loss is the share of the frames with a verdict that were lost.
	Loss *Share  `json:"loss"`
	RTT  *Spread `json:"rtt"`
	// Blocked has each blocker's share of the duration.
	Blocked     map[Cause]Share `json:"blocked"`
	PathChanges int64           `json:"path_changes"`
	// Paths has the first path changes.
	Paths    []PathChange `json:"paths"`
	Channels []Channel    `json:"channels"`
	// Slowest has, for each channel and direction, the slowest message of each main cause.
	Slowest       []Slow   `json:"slowest"`
	DroppedEvents uint64   `json:"dropped_events"`
	Warnings      []string `json:"warnings"`

	Timeline Timeline `json:"-"`
}

// Frames counts datagrams. Lost excludes the spurious losses, which are LostInError. Each of
// Recovered is counted in one of the two.
type Frames struct {
	Sent          int64 `json:"sent"`
	SentBytes     int64 `json:"sent_bytes"`
	Received      int64 `json:"received"`
	ReceivedBytes int64 `json:"received_bytes"`
	Acked         int64 `json:"acked"`
	Lost          int64 `json:"lost"`
	LostInError   int64 `json:"lost_in_error"`
	Repairs       int64 `json:"repairs"`
	Recovered     int64 `json:"recovered"`
}

// Spread summarizes a distribution of times.
type Spread struct {
	Min Millis `json:"min_ms"`
	P50 Millis `json:"p50_ms"`
	P99 Millis `json:"p99_ms"`
	Max Millis `json:"max_ms"`
}

// PathChange is a new address at either end.
type PathChange struct {
	At   Seconds `json:"at_s"`
	Peer string  `json:"peer"`
}

// Channel is what a channel has carried.
type Channel struct {
	Channel int   `json:"channel"`
	Queued  int64 `json:"queued"`
	Bytes   int64 `json:"queued_bytes"`
	// Frames counts the frames with a part of its messages. Resends and Copies count the parts that
	// were retransmitted and copied.
	Frames    int64            `json:"frames"`
	Resends   int64            `json:"resends"`
	Copies    int64            `json:"copies"`
	Acked     int64            `json:"acked"`
	GivenUp   map[string]int64 `json:"given_up"`
	Unsettled int64            `json:"unsettled"`
	TimeToAck *Spread          `json:"time_to_ack"`

	Received      int64   `json:"received"`
	ReceivedBytes int64   `json:"received_bytes"`
	Unread        int64   `json:"unread"`
	TimeToRead    *Spread `json:"time_to_read"`
}

// Ref names a message.
type Ref struct {
	Message uint64 `json:"message"`
	Channel int    `json:"channel"`
	Bytes   int    `json:"bytes"`
}

func refTo(m *recording.Message) Ref { return Ref{m.Number, m.Channel, m.Bytes} }

// The values of a Slow's Direction, Mode and Outcome.
const (
	sent, received = "sent", "received"
	reliable       = "reliable"

	acked, givenUp, unsettled = "acked", "given_up", "unsettled"
	read, unread              = "read", "unread"
)

// Slow is where one message's time went.
type Slow struct {
	Ref
	Direction string `json:"direction"`
	Mode      string `json:"mode"`
	// At is when it was queued, or was delivered here.
	At      Seconds `json:"at_s"`
	Outcome string  `json:"outcome"`
	Reason  string  `json:"reason,omitempty"`
	Total   Millis  `json:"total_ms"`
	Spent   Times   `json:"spent_ms"`
	Cause   Cause   `json:"cause"`
	// Ahead is the message that held it up, if one did.
	Ahead *Ref `json:"ahead,omitempty"`
	// SameCause counts the channel's messages with this main cause.
	SameCause   int64  `json:"same_cause"`
	Explanation string `json:"explanation"`
}

// Millis is a time that JSON has in milliseconds.
type Millis time.Duration

func (m Millis) String() string { return units.FormatDuration(time.Duration(m)) }

// MarshalJSON keeps microseconds.
func (m Millis) MarshalJSON() ([]byte, error) {
	return json.Marshal(float64(time.Duration(m).Microseconds()) / 1e3)
}

// Seconds is a time since the recording began.
type Seconds time.Duration

func (s Seconds) String() string {
	return strconv.FormatFloat(time.Duration(s).Seconds(), 'f', 3, 64) + " s"
}

// MarshalJSON keeps microseconds.
func (s Seconds) MarshalJSON() ([]byte, error) {
	return json.Marshal(float64(time.Duration(s).Microseconds()) / 1e6)
}

// Share is from 0 to 1.
type Share float64

func shareOf(part, whole int64) Share { return Share(result.Rounded(float64(part) / float64(whole))) }

func (s Share) String() string { return units.FormatShare(float64(s)) }

// WriteJSON writes the summary for a script.
func WriteJSON(w io.Writer, s *Summary) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return errors.WithStack(encoder.Encode(s))
}
