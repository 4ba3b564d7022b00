package model

import (
	"maps"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/plugins"
)

// feature is something that the quick run must be seen to exercise.
type feature string

type featureSet map[feature]bool

func (s featureSet) add(f feature, happened bool) {
	if happened {
		s[f] = true
	}
}

// requiredFeatures grows with each call of required.
var requiredFeatures []feature

func required(f feature) feature {
	requiredFeatures = append(requiredFeatures, f)
	return f
}

// These are seen as they happen.
var (
	featureLoss                = required("a lost datagram")
	featureBlackout            = required("a datagram in a blackout")
	featureReordering          = required("traffic on a link that reorders")
	featureDuplication         = required("traffic on a link that duplicates")
	featureFallingMTU          = required("a connection that lowers its MTU")
	featureMove                = required("a connection that follows a new address")
	featureNewPath             = required("a connection that follows a new IP address")
	featureTiming              = required("an ack with a timing or signals")
	featureMark                = required("a frame that a queue marks")
	featureBundle              = required("a message that joins a bundle")
	featureBroadcast           = required("a broadcast that two peers take")
	featureFullChannel         = required("a full channel")
	featureStepBudget          = required("a Step loop that spends its budget")
	featureReceiveBudget       = required("a Receive loop that spends its budget")
	featureSiege               = required("a large message in a flood")
	featureNoticeBehindBacklog = required("a notice for a Step loop with a backlog")
	featureExpiryInQueue       = required("messages that expire in a stalled channel")
	featureOutrunReader        = required("a paused reader that holds many messages which it may drop")
	featureLongFlush           = required("a flush that outlasts Timeout")
	featureStalledFlush        = required("a flush that stalls")
	featureKeyedBroadcast      = required("a broadcast with a key that two peers take")
	featureShedStream          = required("a stream that outruns its link, and sheds")
	featureWaitingBurst        = required("an unreliable burst that waits for long on a link without loss")
	featureRefusedKey          = required("more keys than the send buffer holds")
	featureNarrowPath          = required("a path that is found too narrow")
	featureCancelStarted       = required("a reliable message cancelled after it has started")
	featureRepair              = required("a repair frame")
	featureProtectedLoss       = required("a lost frame that a repair may cover")
	featureMaxUnsent           = required("a message that MaxUnsent refuses")
	featureReceiverNotice      = required("a notice from a Receiver")
	featureBypass              = required("a channel that flows while a stalled Receiver holds its own sender back")
)

// These are seen in the reads.
var (
	featurePassing         = required("a message with a key that passes another on an ordered channel")
	featureLateValue       = required("a passive value read after a newer message without a key, on an ordered channel")
	featureUnorderedValues = required("values of one key on an unordered channel, on a path that has lost or reordered")
	featurePriority        = required("a message of high priority read before a normal one that had arrived first")
	featureReceiver        = required("a message from a Receiver")
)

// outcomes are seen in the history of a message, once the oracle has been through it.
var outcomes = map[feature]func(*side, *message) bool{
	"a reliable message read":    func(_ *side, m *message) bool { return m.readAt != 0 && m.reliable() },
	"an unreliable message read": func(_ *side, m *message) bool { return m.readAt != 0 && m.mode == porous.Unreliable },
	"a passive message read":     func(_ *side, m *message) bool { return m.readAt != 0 && m.mode == porous.Passive },
	"an empty message read":      func(_ *side, m *message) bool { return m.readAt != 0 && m.data == "" },
	"a largest message read":     func(s *side, m *message) bool { return m.readAt != 0 && len(m.data) == s.sizeLimit() },
	"a message with the bundle mark read": func(_ *side, m *message) bool {
		return m.readAt != 0 && m.reliable() && len(m.data) > len(bundleMark) && strings.HasPrefix(m.data, bundleMark)
	},
	"a reliable message with the key mark read": func(_ *side, m *message) bool { return m.readWithKeyMark() && m.reliable() },
	"an unreliable message with the key mark read": func(_ *side, m *message) bool {
		return m.readWithKeyMark() && m.mode == porous.Unreliable && !m.keyed
	},
	"a message with a key and the key mark read": func(_ *side, m *message) bool { return m.readWithKeyMark() && m.keyed },
	"a message from before the opening read":     func(s *side, m *message) bool { return m.readAt != 0 && m.sentAt < s.openedAt },
	"a message queued over the limit":            func(s *side, m *message) bool { return len(m.data) > s.sizeLimit() },
	"a message with a TTL read":                  func(_ *side, m *message) bool { return m.ttl > 0 && m.readAt != 0 },
	"a message superseded before any frame left": func(_ *side, m *message) bool { return m.supersededUnsent() && m.stalledUntil == 0 },
	"a message superseded in a stalled channel":  func(_ *side, m *message) bool { return m.supersededBy(m.stalledUntil) },
	"a superseded message read":                  func(_ *side, m *message) bool { return m.readAt != 0 && m.supersededBy(m.readAt) },
	"the last passive message of a key acked": func(_ *side, m *message) bool {
		return m.keyed && m.successor == nil && m.mode == porous.Passive && m.acked
	},
	"the last passive value of a key read by a rest, despite loss": func(s *side, m *message) bool {
		return m.mustArriveIfLast(s.sizeLimit()) && m.successor == nil && len(s.rests) > 0 && m.readAt.Due(s.rests[0].at) &&
			s.disturbedIn(span{m.sentAt, m.readAt})
	},
	"the last passive value of a key flushed by a close": func(s *side, m *message) bool {
		return m.mustArriveIfLast(s.sizeLimit()) && m.successor == nil && m.readAt > s.closedAt && closeSucceeded(s)
	},
	"a message accepted behind others, within MaxUnsent": func(_ *side, m *message) bool { return m.unsentAhead > maxFraming && !m.replaces },
	"a stream's message gone stale":                      func(_ *side, m *message) bool { return m.wentStale() },
	"an acked notice":                                    func(_ *side, m *message) bool { return m.acked },
	"a lost notice":                                      func(_ *side, m *message) bool { return m.noticeAt != 0 && !m.acked },
	"an acked message skipped":                           func(_ *side, m *message) bool { return m.acked && m.readAt == 0 },
	"a notice on a perfect link": func(s *side, m *message) bool {
		return m.noticeAt != 0 && len(s.disturbances)+len(s.other.disturbances) == 0 && !s.other.laggedAt.Due(m.noticeAt)
	},
	"a message read after the end": func(s *side, m *message) bool { return s.other.endedAt != 0 && m.readAt > s.other.endedAt },
	"a message flushed by a close": func(s *side, m *message) bool { return s.closedAt != 0 && m.readAt > s.closedAt },
	"a message flushed as both close": func(s *side, m *message) bool {
		return s.closedAt != 0 && s.other.closedAt != 0 && m.readAt > max(s.closedAt, s.other.closedAt)
	},
	"a reliable message lost to an abort": func(s *side, m *message) bool { return s.abortedAt != 0 && m.reliable() && m.readAt == 0 },
	"a reliable message lost to the other side's close": func(s *side, m *message) bool {
		return s.closedAt == 0 && s.other.closedAt != 0 && m.reliable() && m.readAt == 0 && errors.Is(s.err, porous.ErrUnflushed)
	},
}

func (m *message) readWithKeyMark() bool {
	return m.readAt != 0 && len(m.data) > len(keyMark) && format.HasKeyMark([]byte(m.data[:len(keyMark)]))
}

// settings are seen in the setup of a channel that has carried a good many messages.
func settings() map[feature]func(setup, channelSetup) bool {
	all := map[feature]func(setup, channelSetup) bool{
		"noise":                   func(s setup, _ channelSetup) bool { return strings.Contains(s.stack, "noise") },
		"a small transfer window": func(s setup, _ channelSetup) bool { return strings.Contains(s.stack, "window=") },
		"IDs that wrap":           func(s setup, _ channelSetup) bool { return s.nearWrap },
		"high priority":           func(s setup, c channelSetup) bool { return c.HighPriority && len(s.channels) > 1 },
		"a weight":                func(s setup, c channelSetup) bool { return c.Weight > 1 && len(s.channels) > 1 },
	}
	for _, preset := range plugins.Catalog().Presets {
		all[feature("the preset "+preset.Name)] = func(s setup, _ channelSetup) bool { return s.preset == preset.Name }
	}
	for _, name := range sequencers {
		all[feature("a small window of "+name)] = func(_ setup, c channelSetup) bool { return c.Sequencer == name && c.Window < manyMessages }
	}
	return all
}

const manyMessages = 100

// features returns all that a world has exercised. It must have been judged.
func (w *world) features() featureSet {
	bySetting := settings()
	for _, s := range w.history() {
		reads := make([]int, len(s.channels))
		for _, r := range s.reads {
			reads[r.channel]++
		}
		w.seen.addOrderOfReads(s)
		for f, holds := range bySetting {
			for i, c := range w.setup.channels {
				w.seen.add(f, reads[i] >= manyMessages && holds(w.setup, c))
			}
		}
		for f, holds := range outcomes {
			w.seen.add(f, slices.ContainsFunc(s.sent, func(m *message) bool { return holds(s, m) }))
		}
	}
	return w.seen
}

func (s featureSet) addOrderOfReads(reader *side) {
	previous := make([]*message, len(reader.channels))
	var highArrived mono.Time // of the last message of high priority
	for _, r := range reader.reads {
		m, channel := r.message, reader.channels[r.channel]
		if before := previous[r.channel]; before != nil && channel.ordered && m.position < before.position {
			s.add(featurePassing, before.keyed && m.mode == porous.Unreliable)
			s.add(featureLateValue, !before.keyed)
		}
		previous[r.channel] = m
		s.add(featureUnorderedValues, !channel.ordered && m.replaces && reader.other.disturbedIn(span{m.sentAt, r.at}))
		switch {
		case r.byReceiver:
			s.add(featureReceiver, true)
		case channel.highPriority:
			highArrived = r.arrived
		default:
			s.add(featurePriority, r.arrived < highArrived)
		}
	}
}

func (s featureSet) missing() []feature {
	all := slices.Concat(requiredFeatures, slices.Sorted(maps.Keys(outcomes)), slices.Sorted(maps.Keys(settings())))
	return slices.DeleteFunc(all, func(f feature) bool { return s[f] })
}
