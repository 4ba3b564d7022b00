package netsim

// ECN is the two bits of explicit congestion notification in an IP header (RFC 3168).
type ECN uint8

// The codepoints. A queue that would drop a datagram to slow its sender sets CE in
// its place, unless the datagram is NotECT.
const (
	NotECT ECN = iota
	ECT1       // L4S: the sender expects many marks, and responds a little to each (RFC 9331)
	ECT0       // the sender treats a mark as a loss
	CE         // congestion experienced
)

const ecnBits = 0b11

// RewriteECN has fn change the codepoint of each datagram that is offered, before the
// filter sees it, as a faulty router does. Nil leaves codepoints as they are.
func (l *Link) RewriteECN(fn func(ECN) ECN) { l.rewrite = fn }

// mark sets CE, and reports false if p's sender would not understand it.
func (p *packet) mark() bool {
	if p.ecn == NotECT {
		return false
	}
	p.ecn = CE
	return true
}
