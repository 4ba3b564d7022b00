package engine

import (
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/reset"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
)

// handleControl takes the body of a control frame.
func (c *Conn) handleControl(now mono.Time, arrival *sender.Arrival, body []byte, onPath bool) (used bool) {
	f, ok := format.ParseControl(body)
	if !ok {
		return false
	}
	c.recordReceived(recording.ControlFrame, arrival.Size)
	switch f.Type {
	case format.Ping:
		if c.pinger.HandlePing(arrival.At, f.Stamp) { // an older ping's reports are stale
			c.incomingLoss.OnPing(arrival.At, c.rtt.Min)
			if f.Backlogs != nil {
				c.queue.OnBacklogs(f.Backlogs)
			}
			c.queue.OnReport(f.Report)
			if f.Ticket != nil && c.resetTicket == nil {
				c.resetTicket = &reset.Holder{ResetTicket: *f.Ticket}
			}
			c.handlePathReport(now, f.Path)
		}
	case format.Pong:
		c.handlePong(now, arrival, f.Stamp)
	case format.Close, format.Finish:
		c.handleClose(now, &f)
	case format.StillFlushing:
		if c.canFinish && c.state == Disconnecting {
			c.graceful.OnStillFlushing()
		}
	case format.CloseAck:
		c.handleCloseAck(now)
	case format.Probe:
		c.link.SendControl(format.Control{Type: format.ProbeAck, Size: arrival.Size})
	case format.ProbeAck:
		c.sender.OnProbeAck(now, f.Size)
	case format.PathChallenge:
		if onPath {
			c.link.SendControl(c.migration.Response(f.Token))
		}
	case format.VersionQuery:
		if onPath && f.Versions.Channel < c.channels {
			c.link.SendControl(format.Control{Type: format.VersionReceipt, Versions: c.Inbox.Receipt(f.Versions)})
		}
	case format.VersionReceipt:
		c.queue.OnReceipt(now, f.Versions)
	case format.ClockRequest:
		if onPath {
			c.link.SendControl(format.Control{Type: format.ClockReply, Clock: format.Timestamps{Origin: f.Clock.Origin, Receive: arrival.At, Transmit: now}})
		}
	case format.ClockReply:
		if clock := c.peerClock(); clock != nil {
			clock.OnReply(f.Clock.Origin, f.Clock.Receive, f.Clock.Transmit, arrival.At)
		}
	}
	return true
}

func (c *Conn) handlePong(now mono.Time, arrival *sender.Arrival, stamp uint64) {
	sentAt, ok := c.pinger.HandlePong(now, stamp)
	if !ok {
		return
	}
	c.Inbox.Credit.OnPong(stamp)
	if c.sender.OnPong(now, arrival, sentAt) {
		c.Listener.OnFeedback(now)
	}
}

// pollPings answers the peer's newest ping. It also sends a ping if one is due, or if a flow
// control update is urgent.
func (c *Conn) pollPings(now mono.Time) {
	if stamp, arrived, ok := c.pinger.PollPong(); ok {
		timing := c.sender.Acker.Answer(now, arrived, &c.endpoint.senders.Host)
		c.link.SendControl(format.Control{Type: format.Pong, Stamp: stamp, Timing: timing})
	}
	if wanted := c.sender.WantsArrivals(); wanted != c.askedForArrivals {
		c.askedForArrivals = wanted
		c.pinger.Announce(now)
	}
	if c.Inbox.Credit.Urgent() || c.pinger.Deadline().Due(now) {
		stamp := c.pinger.Ping(now, c.Inbox.Credit.HasNews(), c.rtt.Timeout())
		ping := format.Control{Type: format.Ping, Stamp: stamp, Report: c.Inbox.Credit.Announce(stamp), Path: c.pathReport(), Ticket: c.ticketForPing()}
		if backlogs := c.Inbox.Credit.AnnounceBacklogs(); c.canBacklog {
			ping.Backlogs = backlogs
		}
		c.link.SendControl(ping)
	}
}

// isBusy reports whether the connection needs to ping more often than its keepalive interval: to
// notice the end of an outage, to report reads, or to elicit such reports from the peer.
func (c *Conn) isBusy() bool {
	return c.sender.InFlight() > 0 || c.Inbox.Credit.HasNews() || c.state == Disconnecting
}
