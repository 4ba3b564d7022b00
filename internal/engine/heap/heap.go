// Package heap is a priority queue whose entries can be moved and removed. The
// engine keeps its timers in one, and the channels that wait for credit.
package heap

// Heap holds at most one key for each of many owners, and finds the least. A key of
// zero is none, as it is for a mono.Time. The zero Heap is empty and ready.
//
// Moving an entry must not touch its owner, which among thousands is far from the
// cache. So an entry names a slot in a compact table, and the slot has the entry's
// index in the heap.
type Heap[K ~int64, T any] struct {
	entries   []entry[K]
	slots     []slot[T]
	freeSlots []int32
}

// Handle is what an owner keeps to find its entry. The zero Handle has none.
type Handle struct{ slotPlusOne int32 }

// IsSet reports whether the owner has an entry.
func (h Handle) IsSet() bool { return h.slotPlusOne != 0 }

type entry[K ~int64] struct {
	key  K
	slot int32
}

type slot[T any] struct {
	owner     T
	heapIndex int32
}

const fanout = 4

// MinKey returns the smallest key, or zero.
func (h *Heap[K, T]) MinKey() K {
	if len(h.entries) == 0 {
		return 0
	}
	return h.entries[0].key
}

// First returns the owner of the least key, or the zero T.
func (h *Heap[K, T]) First() (owner T) {
	if len(h.entries) == 0 {
		return owner
	}
	return h.slots[h.entries[0].slot].owner
}

// Set gives an owner a key, in place of any that it has.
func (h *Heap[K, T]) Set(handle *Handle, owner T, key K) {
	switch number := handle.slotPlusOne - 1; {
	case key == 0:
		h.Remove(handle)
	case !handle.IsSet():
		handle.slotPlusOne = h.add(owner, key) + 1
	case key != h.entries[h.slots[number].heapIndex].key:
		h.sift(int(h.slots[number].heapIndex), entry[K]{key, number})
	}
}

// Remove takes out an owner's entry, if it has one.
func (h *Heap[K, T]) Remove(handle *Handle) {
	if !handle.IsSet() {
		return
	}
	number := handle.slotPlusOne - 1
	i, last := int(h.slots[number].heapIndex), h.entries[len(h.entries)-1]
	*handle = Handle{}
	h.slots[number] = slot[T]{}
	h.freeSlots = append(h.freeSlots, number)
	h.entries = h.entries[:len(h.entries)-1]
	if i < len(h.entries) {
		h.sift(i, last)
	}
}

func (h *Heap[K, T]) add(owner T, key K) (number int32) {
	if last := len(h.freeSlots) - 1; last >= 0 {
		number, h.freeSlots = h.freeSlots[last], h.freeSlots[:last]
	} else {
		number, h.slots = int32(len(h.slots)), append(h.slots, slot[T]{})
	}
	h.slots[number].owner = owner
	h.entries = append(h.entries, entry[K]{})
	h.sift(len(h.entries)-1, entry[K]{key, number})
	return number
}

// sift puts e where it belongs, starting from the free index i.
func (h *Heap[K, T]) sift(i int, e entry[K]) {
	for i > 0 && e.key < h.entries[(i-1)/fanout].key {
		parent := (i - 1) / fanout
		h.place(i, h.entries[parent])
		i = parent
	}
	for {
		least, first := -1, i*fanout+1
		for child, key := first, e.key; child < min(first+fanout, len(h.entries)); child++ {
			if h.entries[child].key < key {
				least, key = child, h.entries[child].key
			}
		}
		if least < 0 {
			break
		}
		h.place(i, h.entries[least])
		i = least
	}
	h.place(i, e)
}

func (h *Heap[K, T]) place(i int, e entry[K]) {
	h.entries[i] = e
	h.slots[e.slot].heapIndex = int32(i)
}
