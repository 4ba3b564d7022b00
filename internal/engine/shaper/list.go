package shaper

// node is a flow's place in a list.
type node struct {
	flow           *flow
	list           *list // nil while it is in none
	previous, next *node
}

// list is a queue that is linked through its flows, so it allocates nothing, and any of them
// can leave at once.
type list struct{ front, back *node }

// push adds a node that is in no list.
func (l *list) push(n *node) {
	n.list = l
	n.previous = l.back
	if l.back == nil {
		l.front = n
	} else {
		l.back.next = n
	}
	l.back = n
}

// unlink takes the node out of its list, if it is in one.
func (n *node) unlink() {
	if n.list == nil {
		return
	}
	if n.previous == nil {
		n.list.front = n.next
	} else {
		n.previous.next = n.next
	}
	if n.next == nil {
		n.list.back = n.previous
	} else {
		n.next.previous = n.previous
	}
	*n = node{flow: n.flow}
}
