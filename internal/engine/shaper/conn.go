package shaper

// Conn is one connection's part in a [Shaper].
type Conn struct {
	shaper *Shaper
	wake   func()
	flows  [High + 1]flow
	usage  connUsage
}

// Add takes on a connection. [Shaper.PollTurn] calls wake when its turn has come.
func (s *Shaper) Add(wake func()) *Conn {
	c := &Conn{shaper: s, wake: wake}
	for i := range c.flows {
		f := &c.flows[i]
		f.conn = c
		f.priority = Priority(i)
		f.inRound.flow, f.inLine.flow = f, f
	}
	return c
}

// Request reports whether a data frame may leave now. If not, the connection is queued,
// and asking again does not change its place. If a frame leaves, [Shaper.OnDataSent] must follow.
func (c *Conn) Request(p Priority) bool { return c.shaper.request(&c.flows[p]) }

// Close takes the connection out of line for good.
func (c *Conn) Close() {
	for i := range c.flows {
		f := &c.flows[i]
		c.shaper.classes[i].stopWaiting(f)
		f.inRound.unlink()
	}
}

// Rate estimates how many bytes a second the limit leaves the connection. It is never zero.
func (c *Conn) Rate() float64 { return max(c.shaper.usage.available(c), 1) }
