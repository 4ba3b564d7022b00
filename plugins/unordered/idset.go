package unordered

import (
	"math/bits"
	"sort"

	"github.com/porous-go/porous/pkg/ring"
)

const wordSize = 64

// word holds the flags of the IDs from index × wordSize on.
type word struct{ index, flags uint64 }

// idSet is the post's LnR and MR: all the IDs before floor, and flags for some after.
type idSet struct {
	floor uint64
	// words is sorted, and leaves out those with no flag, so that an ID far ahead
	// costs no more than any other.
	words ring.Queue[word]
}

func (s *idSet) contains(id uint64) bool {
	if id < s.floor {
		return true
	}
	i, found := s.find(id / wordSize)
	return found && s.words.At(i).flags>>(id%wordSize)&1 != 0
}

// add takes an ID that the set does not contain.
func (s *idSet) add(id uint64) {
	if id == s.floor {
		s.addBefore(id + 1)
		return
	}
	i, found := s.find(id / wordSize)
	if !found {
		s.words.Insert(i, word{index: id / wordSize})
	}
	s.words.At(i).flags |= 1 << (id % wordSize)
}

// addBefore adds all the IDs before this one, and shifts out the flags that follow.
func (s *idSet) addBefore(id uint64) {
	s.floor = max(s.floor, id)
	for s.words.Len() > 0 && s.words.At(0).index <= s.floor/wordSize {
		if w := s.words.At(0); w.index == s.floor/wordSize {
			ahead := w.flags >> (s.floor % wordSize)
			run := bits.TrailingZeros64(^ahead)
			s.floor += uint64(run)
			if ahead>>run != 0 {
				return
			}
		}
		s.words.Pop()
	}
}

// find returns where a word is, or would go.
func (s *idSet) find(index uint64) (i int, found bool) {
	n := s.words.Len()
	if n == 0 || s.words.At(n-1).index < index {
		return n, false
	}
	i = n - 1
	if s.words.At(i).index != index { // most IDs are among the newest
		i = sort.Search(n, func(i int) bool { return s.words.At(i).index >= index })
	}
	return i, s.words.At(i).index == index
}
