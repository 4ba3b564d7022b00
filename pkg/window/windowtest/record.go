package windowtest

import (
	"cmp"
	"slices"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/window"
)

// frame is what all the transmissions of one content share.
type frame struct {
	id       uint32
	sendings int
	repair   bool
	// accepted says that it arrived, and rebuilt that the peer made it from repairs.
	accepted, rebuilt bool
}

type state uint8

const (
	inFlight               state = iota
	awaitingRetransmission       // its retransmission has not been sent
	finished
)

type transmission struct {
	*frame
	state state
}

// record is the truth about one direction of a connection.
type record struct {
	run *kit.Run
	// transmissions is indexed by number, less one.
	transmissions []transmission
	byID          map[uint32]*frame
	resends       []window.Verdict
	// unfinished counts the transmissions that are in flight or awaiting retransmission.
	unfinished int
	// accepted counts frames other than repairs.
	accepted int

	// protected holds frames by their bytes, since a rebuilt one comes with no ID.
	protected map[string]*frame
	// leaving is the frame that has been protected, until its OnSent.
	leaving *frame
}

func newRecord(r *kit.Run) *record {
	return &record{run: r, byID: map[uint32]*frame{}, protected: map[string]*frame{}}
}

func (c *record) find(number uint64) *transmission {
	if number == 0 || number > uint64(len(c.transmissions)) {
		return nil
	}
	return &c.transmissions[number-1]
}

// nextResend returns the oldest Resend verdict that still stands.
func (c *record) nextResend() (window.Verdict, bool) {
	for ; len(c.resends) > 0; c.resends = c.resends[1:] {
		if v := c.resends[0]; c.find(v.Number).state == awaitingRetransmission {
			return v, true
		}
	}
	return window.Verdict{}, false
}

func (c *record) onProtected(content []byte) {
	c.leaving = &frame{}
	c.protected[string(content)] = c.leaving
}

func (c *record) onRebuilt(content []byte) {
	if c.run.Hostile {
		return
	}
	f := c.protected[string(content)]
	c.run.Require(f != nil, rebuildsTruly, "it returned %d bytes that start with %.16x", len(content), content)
	f.rebuilt = true
}

func (c *record) onSent(s window.Sent) {
	f := cmp.Or(c.leaving, &frame{repair: s.Repair})
	c.leaving = nil
	if v, ok := c.nextResend(); ok && s.Resent {
		old := c.find(v.Number)
		f = old.frame
		c.finish(old)
	}
	f.id = s.ID
	c.byID[s.ID] = f
	f.sendings++
	c.transmissions = append(c.transmissions, transmission{frame: f})
	c.unfinished++
}

func (c *record) finish(t *transmission) {
	t.state = finished
	c.unfinished--
}

func (c *record) onAccepted(id uint32) {
	if f := c.byID[id]; f != nil && !f.accepted {
		f.accepted = true
		if !f.repair {
			c.accepted++
		}
	}
}

func (c *record) onReport(report *window.Report) {
	for _, v := range report.Verdicts {
		c.run.Note(uint64(v.Fate), v.Number, uint64(v.ID))
		c.onVerdict(v)
	}
	if number := report.Sampled; number != 0 && !c.run.Hostile {
		c.run.Note(number, uint64(report.AckDelay))
		if !slices.ContainsFunc(report.Verdicts, func(v window.Verdict) bool { return v.Fate == window.Acked && v.Number == number }) {
			c.run.Fail(samplesTruly, "it sampled transmission %d, which it did not ack", number)
		}
		if t := c.find(number); t.sendings > 1 {
			c.run.Fail(samplesTruly, "it sampled transmission %d, whose ID %d was sent %d times", number, t.id, t.sendings)
		}
	}
}

func (c *record) onVerdict(v window.Verdict) {
	t := c.find(v.Number)
	if t == nil {
		c.run.Fail(judgesOnce, "it gave the verdict %+v, and only %d have been sent", v, len(c.transmissions))
	}
	if (v.Fate == window.Acked || v.Fate == window.LostInError) && !t.accepted && !c.run.Hostile {
		c.run.Require(!t.rebuilt, hidesNoLoss, "it says that transmission %d, with ID %d, arrived", v.Number, t.id)
		c.run.Fail(acksTruly, "it says that transmission %d, with ID %d, arrived", v.Number, t.id)
	}
	switch {
	case v.Fate == window.Copy || v.Fate == window.LostInError:
	case v.Fate == window.Acked && t.state != finished, v.Fate == window.Lost && t.state == inFlight:
		c.finish(t)
	case v.Fate == window.Recovered:
		c.run.Require(t.state == inFlight, recoversTruly, "transmission %d had had a verdict", v.Number)
		c.run.Require(t.rebuilt || t.accepted || c.run.Hostile, recoversTruly,
			"the peer has neither rebuilt nor received transmission %d, with ID %d", v.Number, t.id)
		c.finish(t)
	case v.Fate == window.Resend && t.state == inFlight:
		t.state = awaitingRetransmission
		c.resends = append(c.resends, v)
	default:
		c.run.Fail(judgesOnce, "it gave the verdict %+v, of an unknown fate or on a transmission that had had one", v)
	}
}
