// Package inspect explains a recording: what the connection did, and where the time
// of its slowest messages went. [Read] takes one pass, in bounded memory.
package inspect

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/internal/qlogfile"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/units"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/ring"
)

const (
	// maxFollowed is how many messages are followed at once, in each direction. It is
	// above what full buffers of the default size hold on a channel.
	maxFollowed = 50_000
	maxPaths    = 100
)

// Read reads a recording to its end.
func Read(ctx context.Context, file io.Reader) (*Summary, error) {
	reader, err := qlogfile.NewReader(file)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	in := newInspector(maxFollowed)
	for isFirst := true; ctx.Err() == nil; isFirst = false {
		event, err := reader.Next()
		if reader.Dropped() > in.summary.DroppedEvents {
			in.onGap(reader.Dropped())
		}
		switch {
		case errors.Is(err, io.EOF) && isFirst && reader.Warnings() == nil:
			return in.finish([]string{"the recording has no events: no peer was given its writer"}), nil
		case errors.Is(err, io.EOF):
			return in.finish(reader.Warnings()), nil
		case err != nil:
			return nil, errors.WithStack(err)
		}
		in.handle(event)
	}
	return nil, errors.WithStack(ctx.Err())
}

// inspector builds a summary, event by event.
type inspector struct {
	summary  Summary
	now      time.Duration
	outgoing *outgoing
	// unread has the messages that have been delivered here, in the order of their reading.
	unread   ring.Queue[delivery]
	channels map[int]*tally
	rtt      spread
	blocked  Times

	maxFollowed int
	overflowed  bool
}

type delivery struct {
	message recording.Message
	at      time.Duration
}

func newInspector(maxFollowed int) *inspector {
	in := &inspector{channels: map[int]*tally{}, maxFollowed: maxFollowed, summary: Summary{
		Version: formatVersion, Blocked: map[Cause]Share{},
		Paths: []PathChange{}, Channels: []Channel{}, Slowest: []Slow{}, Warnings: []string{},
	}}
	in.outgoing = newOutgoing(in.onExplained)
	return in
}

func (in *inspector) handle(e *recording.Event) {
	if e.Kind == recording.Started && in.summary.Side != "" {
		in.onRestart()
	}
	in.advance(e.At.Sub(mono.Start))
	s, o := &in.summary, in.outgoing
	switch e.Kind {
	case recording.Started:
		s.Stack = result.Printable(e.Connection.Stack)
		s.Side = "server"
		s.Peer = printAddr(e.Addr)
		o.channels = e.Connection.Channels
		if e.Connection.Dialed {
			s.Side = "client"
		}
	case recording.Ended:
		s.Ended = new(result.Printable(e.Reason))
	case recording.PathChanged:
		s.PathChanges++
		if len(s.Paths) < maxPaths {
			s.Paths = append(s.Paths, PathChange{Seconds(in.now), printAddr(e.Addr)})
		}
	case recording.ControllerAnswered:
		in.onAnswered(&e.Control)
	case recording.SenderBlocked:
		o.clocks.sender = causeOf(e.Blocker)
	case recording.ChannelBlocked:
		o.clocks.blockChannel(e.Message.Channel, e.Blocker)
	case recording.FrameSent, recording.FrameReceived, recording.FrameAcked, recording.FrameLost, recording.FrameRecovered:
		in.onFrame(e)
	case recording.MessageQueued, recording.MessagePending:
		in.onQueued(e)
	case recording.MessageSent, recording.MessageResent, recording.MessageCopied:
		in.onPartSent(e)
	case recording.MessageAcked, recording.MessageGivenUp:
		in.onSettled(e)
	case recording.MessageDelivered:
		in.onDelivered(&e.Message)
	case recording.MessageRead:
		in.onRead(e.Message.Number)
	}
}

func printAddr(addr netip.AddrPort) string {
	if !addr.IsValid() {
		return ""
	}
	return result.Printable(addr.String())
}

func (in *inspector) advance(now time.Duration) {
	if now == in.now {
		return
	}
	// After the end, time passes only for the messages that are still to be read.
	if in.summary.Ended == nil {
		blocker := in.outgoing.clocks.blocker()
		in.blocked[blocker] += now - in.now
		in.summary.Timeline.addBlocked(blocker, in.now, now)
		in.summary.Duration = Seconds(now)
		in.outgoing.advance(now)
	}
	in.now = now
}

func (in *inspector) channel(index int) *tally {
	if in.channels[index] == nil {
		in.channels[index] = &tally{Channel: Channel{Channel: index, GivenUp: map[string]int64{}}}
	}
	return in.channels[index]
}

func (in *inspector) onAnswered(c *recording.Control) {
	in.outgoing.onAnswered(c)
	if c.MinRTT == 0 {
		return // the path has not been measured, and LatestRTT is an assumption
	}
	in.rtt.add(c.LatestRTT)
	step := in.summary.Timeline.at(in.now)
	step.Answers++
	step.RTT += units.Milliseconds(c.LatestRTT)
	step.InFlight += float64(c.InFlight)
	if c.Window < congestion.Unlimited {
		step.Windows++
		step.Window += float64(c.Window)
	}
}

func (in *inspector) onFrame(e *recording.Event) {
	in.summary.Frames.add(e, in.outgoing.fates.of(e.Frame.Number).verdict)
	switch step := in.summary.Timeline.at(in.now); e.Kind {
	case recording.FrameSent:
		step.SentBytes += int64(e.Frame.Bytes)
		if e.Frame.Number != 0 {
			in.outgoing.fates.set(fate{number: e.Frame.Number, sentAt: in.now, isRepair: e.Frame.Type == recording.RepairFrame})
		}
	case recording.FrameReceived:
		step.ReceivedBytes += int64(e.Frame.Bytes)
	case recording.FrameLost, recording.FrameRecovered:
		step.Lost++
		fallthrough
	default:
		in.outgoing.onVerdict(e)
	}
}

func (in *inspector) onQueued(e *recording.Event) {
	ch := in.channel(e.Message.Channel)
	ch.Queued++
	ch.Bytes += int64(e.Message.Bytes)
	if len(in.outgoing.messages) >= in.maxFollowed {
		in.overflowed = true
		in.outgoing.finishAll()
	}
	in.outgoing.onQueued(e)
}

func (in *inspector) onPartSent(e *recording.Event) {
	ch := in.channel(e.Message.Channel)
	if e.Frame.Number != ch.lastFrame {
		ch.lastFrame = e.Frame.Number
		ch.Frames++
	}
	switch e.Kind {
	case recording.MessageResent:
		ch.Resends++
		in.outgoing.onRetransmitted(e)
	case recording.MessageCopied:
		ch.Copies++
		in.outgoing.onRetransmitted(e)
	default:
		in.outgoing.onSent(e)
	}
}

func (in *inspector) onSettled(e *recording.Event) {
	ch, count := in.channel(e.Message.Channel), int64(1)
	if m := in.outgoing.find(e); m != nil {
		count = m.joined
	}
	if e.Kind == recording.MessageAcked {
		ch.Acked += count
		in.outgoing.onAcked(e)
		return
	}
	reason := ch.reason(e.Reason)
	ch.GivenUp[reason] += count
	in.outgoing.onGivenUp(e, reason)
}

func (in *inspector) onExplained(m *message) {
	s := m.Slow
	s.Total = Millis(s.Spent.Total())
	s.Cause = s.Spent.main()
	switch s.Cause {
	case Behind, PathQueue:
		s.Ahead = m.largeAhead
	case EarlierLoss:
		s.Ahead = m.waitedFor
	}
	ch := in.channel(s.Channel)
	if s.Outcome != givenUp {
		for range m.joined {
			ch.toAck.add(time.Duration(s.Total))
		}
	}
	in.rank(&s, m.joined)
}

func (in *inspector) rank(s *Slow, count int64) {
	in.channel(s.Channel).rank(s, count)
	slowest := &in.summary.Timeline.at(time.Duration(s.At)).Slowest[s.Cause]
	*slowest = max(*slowest, time.Duration(s.Total))
}

func (in *inspector) onDelivered(m *recording.Message) {
	ch := in.channel(m.Channel)
	ch.Received++
	ch.ReceivedBytes += int64(m.Bytes)
	if in.unread.Len() >= in.maxFollowed {
		in.overflowed = true
		in.finishDelivery(unread)
	}
	in.unread.Push(delivery{*m, in.now})
}

func (in *inspector) onRead(number uint64) {
	for in.unread.Len() > 0 && in.unread.At(0).message.Number <= number {
		in.finishDelivery(read)
	}
}

// finishDelivery explains the oldest unread message with its time so far.
func (in *inspector) finishDelivery(outcome string) {
	d := in.unread.Pop()
	waited := in.now - d.at
	in.channel(d.message.Channel).toRead.add(waited)
	if waited >= time.Millisecond {
		s := Slow{
			Ref: refTo(&d.message), Direction: received, Mode: d.message.Mode.String(), At: Seconds(d.at),
			Outcome: outcome, Total: Millis(waited), Cause: Unread,
		}
		s.Spent[Unread] = waited
		in.rank(&s, 1)
	}
}

func (in *inspector) onGap(dropped uint64) {
	in.summary.DroppedEvents = dropped
	in.finishFollowed()
}

// onRestart is for a recorder that was given to a peer again, or to another. Its numbers
// then start over, and it is told anew what is pending and what blocks.
func (in *inspector) onRestart() {
	in.finishFollowed()
	in.summary.Ended = nil
	in.outgoing = newOutgoing(in.outgoing.done)
	in.outgoing.advance(in.now)
}

// finishFollowed explains all messages with their time so far, since their ends will not be seen.
func (in *inspector) finishFollowed() {
	in.outgoing.onGap()
	for in.unread.Len() > 0 {
		in.finishDelivery(unread)
	}
}

func (in *inspector) finish(warnings []string) *Summary {
	for _, m := range in.outgoing.messages {
		if !m.settled {
			in.channel(m.Channel).Unsettled += m.joined
		}
	}
	in.outgoing.finishAll()
	for in.unread.Len() > 0 {
		in.channel(in.unread.At(0).message.Channel).Unread++
		in.finishDelivery(unread)
	}

	s := in.summary
	s.RTT = in.rtt.summary()
	if s.Frames.Acked+s.Frames.Lost > 0 {
		s.Loss = new(shareOf(s.Frames.Lost, s.Frames.Acked+s.Frames.Lost))
	}
	for cause, d := range in.blocked {
		if Cause(cause) != HostStep && d > 0 {
			s.Blocked[Cause(cause)] = shareOf(int64(d), int64(s.Duration))
		}
	}
	for _, index := range slices.Sorted(maps.Keys(in.channels)) {
		ch := in.channels[index]
		ch.TimeToAck = ch.toAck.summary()
		ch.TimeToRead = ch.toRead.summary()
		s.Channels = append(s.Channels, ch.Channel)
		s.Slowest = append(s.Slowest, ch.ranked()...)
	}
	s.Warnings = append(s.Warnings, warnings...)
	if in.overflowed {
		s.Warnings = append(s.Warnings, fmt.Sprintf(
			"over %d messages were under way or unread at once, so some count only with their time until then", in.maxFollowed))
	}
	return &s
}
