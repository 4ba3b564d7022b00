package reassembly

// The balance of the tree, in weights: a subtree's weight is its count plus one.
// With this pair, one single or double rotation at each level restores the balance
// after an insertion or a removal. Most other pairs do not.
const (
	// maxSkew is how many times its sibling a subtree may weigh.
	maxSkew = 3
	// An inner grandchild of this many times the outer one's weight takes a double
	// rotation.
	doubleRotationSkew = 2
)

// index keeps messages sorted by ID, and finds them by ID or by rank. The peer
// chooses the IDs and their order, so every operation is logarithmic at worst.
//
// It is a weight-balanced binary tree, whose counts give both the balance and the
// ranks. Its nodes are the messages themselves, so it owns no memory.
type index struct{ root *Message }

func (x *index) len() int { return int(count(x.root)) }

// at returns the message with the i'th lowest ID, or nil.
func (x *index) at(i int) *Message {
	m := x.root
	for m != nil {
		switch lower := int(count(m.left)); {
		case i < lower:
			m = m.left
		case i > lower:
			m, i = m.right, i-lower-1
		default:
			return m
		}
	}
	return nil
}

// find returns the message with this ID, or nil.
func (x *index) find(id uint64) *Message {
	m := x.root
	for m != nil && m.id != id {
		if id < m.id {
			m = m.left
		} else {
			m = m.right
		}
	}
	return m
}

// insert adds a message whose ID is not in the index.
func (x *index) insert(m *Message) {
	m.left, m.right = nil, nil
	m.count = 1
	x.root = with(x.root, m)
}

// remove takes out a message that is in the index.
func (x *index) remove(m *Message) { x.root = without(x.root, m) }

// The functions below take the root of a subtree. Those that change the subtree
// return its new root.

func count(root *Message) uint32 {
	if root == nil {
		return 0
	}
	return root.count
}

func weight(root *Message) uint32 { return count(root) + 1 }

func with(root, m *Message) *Message {
	if root == nil {
		return m
	}
	root.count++
	if m.id < root.id {
		root.left = with(root.left, m)
		return balanceLeftHeavy(root)
	}
	root.right = with(root.right, m)
	return balanceRightHeavy(root)
}

func without(root, m *Message) *Message {
	root.count--
	switch {
	case m.id < root.id:
		root.left = without(root.left, m)
		return balanceRightHeavy(root)
	case m.id > root.id:
		root.right = without(root.right, m)
		return balanceLeftHeavy(root)
	case root.left == nil:
		return root.right
	case root.right == nil:
		return root.left
	}
	successor := root.right
	for successor.left != nil {
		successor = successor.left
	}
	successor.right = without(root.right, successor)
	successor.left, successor.count = root.left, root.count
	return balanceLeftHeavy(successor)
}

// balanceLeftHeavy rotates a subtree if its left side has become too heavy.
func balanceLeftHeavy(root *Message) *Message {
	if weight(root.left) <= maxSkew*weight(root.right) {
		return root
	}
	if weight(root.left.right) >= doubleRotationSkew*weight(root.left.left) {
		root.left = rotateLeft(root.left)
	}
	return rotateRight(root)
}

// balanceRightHeavy is the mirror image of balanceLeftHeavy.
func balanceRightHeavy(root *Message) *Message {
	if weight(root.right) <= maxSkew*weight(root.left) {
		return root
	}
	if weight(root.right.left) >= doubleRotationSkew*weight(root.right.right) {
		root.right = rotateRight(root.right)
	}
	return rotateLeft(root)
}

func rotateLeft(root *Message) *Message {
	pivot := root.right
	root.right, pivot.left = pivot.left, root
	pivot.count, root.count = root.count, count(root.left)+1+count(root.right)
	return pivot
}

func rotateRight(root *Message) *Message {
	pivot := root.left
	root.left, pivot.right = pivot.right, root
	pivot.count, root.count = root.count, count(root.left)+1+count(root.right)
	return pivot
}
