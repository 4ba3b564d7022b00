package model

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/mono"
)

func second(n int) mono.Time { return mono.Start.Add(time.Duration(n) * time.Second) }

// The messages of a story, by their place in it.
const (
	firstReliable = iota
	passive
	secondReliable
	lastOnOrdered
	unreliable
	newerUnreliable
)

// story is a sound history, for a test to break. a sends at 2 s, b reads at 3 s, the
// notices come at 4 s, and a closes at 6 s.
type story struct{ a, b *side }

func newStory() story {
	end := func(name string) *side {
		return &side{
			name: name, channels: []channelTerms{{ordered: true, window: 64}, {window: 64}}, maxMessage: 100, timeout: 10 * time.Second,
			known: true, toldOfEnd: true, openedAt: second(1), endedAt: second(7), err: porous.ErrClosed,
		}
	}
	a, b := end("a"), end("b")
	a.other, b.other, a.closedAt, a.rests = b, a, second(6), []rest{{at: second(5)}}
	for i, c := range []content{
		{0, porous.Reliable, "first"}, {0, porous.Passive, "passive"}, {0, porous.Reliable, "second"}, {0, porous.Unreliable, "last"},
		{1, porous.Unreliable, "older"}, {1, porous.Unreliable, "newer"},
	} {
		a.sent = append(a.sent, &message{content: c, tag: uint64(i), notify: true, sentAt: second(2), framesBefore: uint64(i)})
		b.reads = append(b.reads, read{content: c, at: second(3)})
		a.notices = append(a.notices, notice{porous.Notice{Channel: c.channel, Tag: uint64(i), Acked: true}, second(4)})
	}
	return story{a, b}
}

func (s story) unread(i int)  { s.b.reads = slices.Delete(s.b.reads, i, i+1) }
func (s story) swap(i, j int) { s.b.reads[i], s.b.reads[j] = s.b.reads[j], s.b.reads[i] }
func (s story) lossy()        { s.a.disturbances = []mono.Time{second(2)} }
func (s story) unflushed(n int) {
	s.a.endedAt, s.a.err = second(n), fmt.Errorf("%w; %w", porous.ErrClosed, porous.ErrUnflushed)
}

// loseReliable leaves the second reliable message and the one behind it unread and not acked.
func (s story) loseReliable() {
	s.lossy()
	for _, i := range []int{lastOnOrdered, secondReliable} {
		s.unread(i)
		s.a.notices[i].Acked = false
	}
}

// expire has a message with this TTL wait behind a stall, and get its notice after 2 s.
func (s story) expire(ttl time.Duration, e expiry) {
	s.unread(passive)
	s.a.sent[passive].ttl, s.a.notices[passive].Acked = ttl, false
	e.messages = s.a.sent[passive : passive+1]
	s.a.expiries = []expiry{e}
}

// withKey has these messages sent with Latest(key).
func (s story) withKey(key uint64, messages ...int) {
	for _, i := range messages {
		s.a.sent[i].keyed, s.a.sent[i].key = true, key
	}
}

// lateValue gives the passive message a key, and has it read after the reliable one behind it.
func (s story) lateValue() {
	s.withKey(1, passive)
	s.swap(passive, secondReliable)
}

// loseValue makes the passive message the last value of a key, and has it acked but skipped.
func (s story) loseValue() {
	s.lossy()
	s.withKey(1, passive)
	s.unread(passive)
}

// closeOnLostValue is loseValue with no rest before the close.
func (s story) closeOnLostValue() {
	s.loseValue()
	s.a.rests = nil
}

// prioritize gives the second channel high priority. Its messages are read last, and arrived at this time.
func (s story) prioritize(arrived mono.Time) {
	s.a.channels[1].highPriority = true
	s.b.reads[unreliable].arrived = arrived
	s.b.reads[newerUnreliable].arrived = arrived
}

// queueBehind has the last message accepted behind this many bytes, with a MaxUnsent of 100.
func (s story) queueBehind(bytes int) {
	s.a.sent[newerUnreliable].maxUnsent = 100
	s.a.sent[newerUnreliable].unsentAhead = bytes
}

// dropForKey gives the unordered channel's messages these keys, and has the older one acked at once but unread.
func (s story) dropForKey(older, newer uint64) {
	s.lossy()
	s.withKey(older, unreliable)
	s.withKey(newer, newerUnreliable)
	s.unread(unreliable)
	s.a.notices[unreliable].at = second(2)
}

// findNarrowLate has a narrow path found a little late, and a small datagram lost at this time.
func (s story) findNarrowLate(loss mono.Time) {
	s.a.closedAt = 0
	s.a.narrowedAt = second(5)
	s.a.narrowLosses = []mono.Time{loss}
	s.a.endedAt = second(21).Add(100 * time.Millisecond)
	s.a.err = fmt.Errorf("%w: the path does not carry frames; %w", porous.ErrTimeout, porous.ErrUnflushed)
}

// orderBoth makes the second channel an ordered one too.
func (s story) orderBoth() { s.a.channels[1].ordered = true }

// giveUp leaves a message unread and not acked.
func (s story) giveUp(i int) {
	s.unread(i)
	s.a.notices[i].Acked = false
}

// skipForCancelled cancels the second reliable message, and leaves the passive one before
// it acked but unread.
func (s story) skipForCancelled(started bool) {
	s.loseReliable()
	s.unread(passive)
	m := s.a.sent[secondReliable]
	m.cancelled, m.withdrawn = true, started
}

// streamed has the older unreliable message wait this long, as part of a paced stream.
func (s story) streamed(wait time.Duration) {
	m := s.a.sent[unreliable]
	m.paced, m.stalledUntil = true, m.sentAt.Add(wait)
}

// shedFromBurst makes a burst of the second channel's messages, and gives the older one up.
func (s story) shedFromBurst() {
	s.a.bursts = []burst{{span{second(2), second(4)}, s.a.sent[unreliable:]}}
	s.giveUp(unreliable)
}

var brokenStories = map[string]map[string]func(story){
	"what is read was sent, once": {
		"cut short":            func(s story) { s.b.reads[0].data = "firs" },
		"without its key mark": func(s story) { s.a.sent[0].data = keyMark + "first" },
		"with a key header":    func(s story) { s.b.reads[0].data = keyMark + "\x00first" },
		"another channel":      func(s story) { s.b.reads[0].channel = 1 },
		"another mode":         func(s story) { s.b.reads[0].mode = porous.Passive },
		"twice":                func(s story) { s.b.reads = append(s.b.reads, s.b.reads[unreliable]) },
		"a value twice":        func(s story) { s.lossy(); s.withKey(1, passive); s.b.reads = append(s.b.reads, s.b.reads[passive]) },
		"cancelled":            func(s story) { s.a.sent[0].cancelled = true },
		"before sending":       func(s story) { s.b.reads[0].at = second(1) },
	},
	"one notice for each message that asks": {
		"none":            func(s story) { s.a.notices = s.a.notices[1:] },
		"two":             func(s story) { s.a.notices = append(s.a.notices, s.a.notices[0]) },
		"unasked":         func(s story) { s.a.sent[0].notify = false },
		"another channel": func(s story) { s.a.notices[0].Channel = 1 },
	},
	"no message is over the limit": {
		"the sender's":   func(s story) { s.a.maxMessage = 6 },
		"the receiver's": func(s story) { s.b.maxMessage = 6 },
	},
	"ordered channels keep order": {
		"past a reliable one":                            func(s story) { s.unread(firstReliable) },
		"after a newer one":                              func(s story) { s.swap(passive, secondReliable) },
		"a key passes no key":                            func(s story) { s.orderBoth(); s.withKey(1, newerUnreliable); s.swap(unreliable, newerUnreliable) },
		"no key passes a key":                            func(s story) { s.orderBoth(); s.withKey(1, unreliable); s.swap(unreliable, newerUnreliable) },
		"a key passes a reliable one":                    func(s story) { s.withKey(1, passive, lastOnOrdered); s.swap(secondReliable, lastOnOrdered) },
		"a value is late for no reason":                  story.lateValue,
		"a value is late before any losses":              func(s story) { s.lateValue(); s.a.disturbances = []mono.Time{second(5)} },
		"a value is late at a reader that had caught up": func(s story) { s.lateValue(); s.b.lags = []span{{mono.Start, second(1)}} },
		"late without a key":                             func(s story) { s.lossy(); s.swap(passive, secondReliable) },
		"an unreliable value is late": func(s story) {
			s.lossy()
			s.orderBoth()
			s.withKey(1, unreliable)
			s.swap(unreliable, newerUnreliable)
		},
		"a passive value passes a reliable one": func(s story) { s.lossy(); s.withKey(1, passive); s.swap(firstReliable, passive) },
	},
	"an older value never follows a newer one of its key": {
		"ordered": func(s story) {
			s.orderBoth()
			s.withKey(1, unreliable, newerUnreliable)
			s.swap(unreliable, newerUnreliable)
		},
		"unordered": func(s story) { s.withKey(1, unreliable, newerUnreliable); s.swap(unreliable, newerUnreliable) },
		"late": func(s story) {
			s.lossy()
			s.withKey(1, passive, lastOnOrdered)
			s.swap(passive, secondReliable)
			s.swap(secondReliable, lastOnOrdered)
		},
	},
	"a superseded message that has not left never does": {
		"before any frame": func(s story) {
			s.withKey(1, unreliable, newerUnreliable)
			s.a.sent[newerUnreliable].framesBefore = unreliable
		},
		"behind a stall": func(s story) {
			s.withKey(1, unreliable, newerUnreliable)
			s.a.sent[unreliable].stalledUntil = second(2)
		},
	},
	"high priority is read first": {"passed": func(s story) { s.prioritize(second(2)) }},
	"MaxUnsent bounds the backlog": {
		"without a key":        func(s story) { s.queueBehind(200) },
		"the first of its key": func(s story) { s.queueBehind(200); s.withKey(1, newerUnreliable) },
	},
	"the last passive value of a key arrives": {
		"not by a rest":     func(s story) { s.loseValue(); s.a.closedAt, s.a.abortedAt = 0, second(6) },
		"only after a rest": func(s story) { s.withKey(1, passive); s.b.reads[passive].at = second(6) },
		"not by a close":    story.closeOnLostValue,
		"not by a close on a bad link": func(s story) {
			s.closeOnLostValue()
			s.a.workingSince = second(60)
			s.a.err = &porous.CloseError{}
		},
	},
	"a stalled Receiver holds up no other channel": {
		"held up": func(s story) { s.a.bypasses = []bypass{{s.a.sent[:1], second(2)}} },
	},
	"a paced stream sheds what is stale": {"read": func(s story) { s.streamed(600 * time.Millisecond) }},
	"a burst or a flood sheds nothing": {
		"shed":              story.shedFromBurst,
		"before any losses": func(s story) { s.shedFromBurst(); s.a.disturbances = []mono.Time{second(5)} },
	},
	"every key gets its turn": {
		"the last never": func(s story) { s.a.keyTurns = []int{9, 9, 0} },
	},
	"acked means readable": {
		"skipped for one that never left": func(s story) { s.skipForCancelled(false) },
		"reliable":                        func(s story) { s.loseReliable(); s.a.notices[secondReliable].Acked = true },
		"with nothing newer":              func(s story) { s.lossy(); s.unread(lastOnOrdered) },
		"skipped for a value that had been read": func(s story) {
			s.lossy()
			s.withKey(1, passive)
			s.b.reads[passive].at = second(2)
			s.unread(lastOnOrdered)
		},
		"never overtaken":            func(s story) { s.unread(passive) },
		"unordered, for another key": func(s story) { s.dropForKey(1, 2) },
		"unordered, the last":        func(s story) { s.lossy(); s.unread(newerUnreliable) },
		"unordered, too early":       func(s story) { s.lossy(); s.unread(unreliable); s.a.notices[unreliable].at = second(2) },
	},
	"a perfect link acks all that is resent": {
		"lost":                       func(s story) { s.a.notices[passive].Acked = false },
		"the last of its key":        func(s story) { s.withKey(1, passive); s.withKey(2, lastOnOrdered); s.giveUp(passive) },
		"its key on another channel": func(s story) { s.withKey(1, passive, unreliable); s.giveUp(passive) },
		"before any losses":          func(s story) { s.a.notices[passive].Acked = false; s.a.disturbances = []mono.Time{second(5)} },
	},
	"a clean end loses nothing": {"lost": story.loseReliable},
	"a path that is too narrow is found, and no other": {
		"never narrow":                    func(s story) { s.a.err = fmt.Errorf("%w: the path does not carry frames", porous.ErrTimeout) },
		"found late, after an early loss": func(s story) { s.findNarrowLate(second(6)) },
		"found late":                      func(s story) { s.a.narrowedAt = second(5); s.unflushed(60) },
	},
	"an end has a cause": {
		"a protocol error":          func(s story) { s.b.err = porous.ErrProtocol },
		"a close by nobody":         func(s story) { s.a.closedAt = 0 },
		"a timeout on a sound link": func(s story) { s.a.err, s.a.endedAt = porous.ErrTimeout, second(6) },
	},
	"every end is reported, last": {
		"no end":         func(s story) { s.b.endedAt = 0 },
		"not told":       func(s story) { s.b.toldOfEnd = false },
		"events past it": func(s story) { s.b.afterEnd = 1 },
	},
	"a flush that can finish does": {
		"a prompt reader": func(s story) { s.unflushed(16) },
		"a slow reader": func(s story) {
			s.unflushed(16)
			s.b.neglects = []span{{second(3), second(11)}, {second(11), second(19)}}
		},
		"both close": func(s story) { s.unflushed(7); s.b.closedAt = second(6) },
	},
	"a stalled flush ends after Timeout": {
		"sooner":     func(s story) { s.unflushed(15); s.b.neglects = []span{{second(3), second(60)}} },
		"much later": func(s story) { s.unflushed(30); s.b.neglects = []span{{second(3), second(60)}} },
	},
	"a connection comes to rest": {
		"a message is missing": func(s story) { s.b.reads[firstReliable].at = second(6) },
		"a notice is missing":  func(s story) { s.a.notices[0].at = second(6) },
		"queued":               func(s story) { s.a.rests[0].queued = 1 },
		"in flight":            func(s story) { s.a.rests[0].inFlight = 1 },
		"held":                 func(s story) { s.b.rests = []rest{{at: second(5), held: 1}} },
		"a full channel":       func(s story) { s.a.rests[0].full = []int{0} },
	},
	"a flood starves nothing": {
		"a message": func(s story) { s.a.sieges = []siege{{message: s.a.sent[0], liftedAt: second(2)}} },
		"a notice":  func(s story) { s.a.sieges = []siege{{message: s.a.sent[0], awaitNotice: true, liftedAt: second(3)}} },
	},
	"messages expire on time": {
		"still queued":    func(s story) { s.expire(2*time.Second, expiry{queuedAfter: 1}) },
		"still full":      func(s story) { s.expire(2*time.Second, expiry{full: true}) },
		"a late notice":   func(s story) { s.expire(time.Second, expiry{}) },
		"an early notice": func(s story) { s.expire(3*time.Second, expiry{}) },
	},
}

var soundStories = map[string]func(story){
	"as it is":                           func(story) {},
	"any order on an unordered channel":  func(s story) { s.swap(unreliable, newerUnreliable) },
	"acked, and skipped for a newer one": func(s story) { s.lossy(); s.unread(passive) },
	"skipped for a cancelled one":        func(s story) { s.skipForCancelled(true) },
	"acked, and overtaken for long":      func(s story) { s.lossy(); s.unread(unreliable) },
	"read, though not acked":             func(s story) { s.lossy(); s.a.notices[passive].Acked = false },
	"expired on time":                    func(s story) { s.expire(2*time.Second, expiry{}) },
	"a key passes another": func(s story) {
		s.orderBoth()
		s.withKey(1, unreliable)
		s.withKey(2, newerUnreliable)
		s.swap(unreliable, newerUnreliable)
	},
	"a value is late after a loss":       func(s story) { s.lateValue(); s.lossy() },
	"a value is late at a slow reader":   func(s story) { s.lateValue(); s.b.lags = []span{{second(1), second(3)}} },
	"a value with a TTL is lost":         func(s story) { s.loseValue(); s.a.sent[passive].ttl = time.Second },
	"a value is lost to an abort":        func(s story) { s.closeOnLostValue(); s.a.abortedAt = second(7) },
	"high priority that had not arrived": func(s story) { s.prioritize(second(3)) },
	"high priority that a Receiver reads": func(s story) {
		s.prioritize(second(2))
		s.b.reads[unreliable].byReceiver = true
		s.b.reads[newerUnreliable].byReceiver = true
	},
	"within MaxUnsent":                          func(s story) { s.queueBehind(99) },
	"a replacement beyond MaxUnsent":            func(s story) { s.queueBehind(200); s.withKey(1, unreliable, newerUnreliable) },
	"a channel flows beside a stalled one":      func(s story) { s.a.bypasses = []bypass{{s.a.sent[:1], second(3)}} },
	"acked, and dropped for a newer value":      func(s story) { s.dropForKey(1, 1) },
	"a narrow path found after a lost probe":    func(s story) { s.findNarrowLate(second(14)) },
	"acked, and skipped for a value sent again": func(s story) { s.lossy(); s.withKey(1, passive); s.unread(lastOnOrdered) },
	"superseded, and given up":                  func(s story) { s.withKey(1, passive, lastOnOrdered); s.giveUp(passive) },
	"superseded after it left":                  func(s story) { s.withKey(1, unreliable, newerUnreliable) },
	"a stream's short wait":                     func(s story) { s.streamed(400 * time.Millisecond) },
	"a burst on a lossy link":                   func(s story) { s.shedFromBurst(); s.lossy() },
	"a flush that nobody reads": func(s story) {
		s.loseReliable()
		s.unflushed(16)
		s.a.rests, s.b.neglects = nil, []span{{second(3), second(60)}}
	},
}

func TestOracleRejectsBrokenHistories(t *testing.T) {
	for _, r := range rules {
		assert.NotEmpty(t, brokenStories[r.name], "no history breaks the rule %q", r.name)
	}
	for rule, stories := range brokenStories {
		for name, change := range stories {
			t.Run(rule+"/"+name, func(t *testing.T) {
				s := newStory()
				change(s)
				b := judge([]*side{s.a, s.b})
				require.NotNil(t, b)
				require.Equal(t, rule, b.rule, "%v", b)
			})
		}
	}
}

func TestOracleAcceptsSoundHistories(t *testing.T) {
	for name, change := range soundStories {
		t.Run(name, func(t *testing.T) {
			s := newStory()
			change(s)
			require.Nil(t, judge([]*side{s.a, s.b}))
		})
	}
}
