package engine

import (
	"errors"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/window"
)

// maxRecoveredAtOnce is more frames than a correct window can rebuild from one arrival.
const maxRecoveredAtOnce = 1 << 14

// repairer returns the window if it supports repair frames and the connection has not ended, or
// nil.
func (c *Conn) repairer() window.Repairer { return c.sender.Params().Repairer }

// handleRepair takes a repair frame. A window that cannot use it still acks it.
func (c *Conn) handleRepair(now mono.Time, arrival *sender.Arrival, body []byte) (used bool) {
	id, repair, ok := format.ParseRepair(body)
	if !ok {
		return false
	}
	c.recordReceived(recording.RepairFrame, arrival.Size)
	if c.accept(now, arrival, id) && c.repairer() != nil {
		c.repairer().OnRepair(now, id, repair)
		c.handleRecovered(now)
	}
	return true
}

// handleRecovered processes the chunks of the frames that the window has rebuilt from repair
// frames. It ignores their ack blocks, which are stale, and does not count their IDs as arrivals.
func (c *Conn) handleRecovered(now mono.Time) {
	for n := 0; c.isOpen(); n++ {
		body := c.repairer().NextRecovered()
		if body == nil {
			return
		}
		if n == maxRecoveredAtOnce {
			fault.Breach(c.endpoint.cfg.Window, "it goes on recovering frames")
		}
		if f := c.decode(body); f != nil {
			c.handleChunks(now, f.Chunks)
		} else { // the window will report it as recovered, so it cannot just be dropped
			c.abortForViolation(now, "", errors.New("a repair rebuilt something that is not a frame"))
		}
	}
}
