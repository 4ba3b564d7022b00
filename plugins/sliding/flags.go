package sliding

import (
	"math/bits"

	"github.com/porous-go/porous/pkg/ring"
)

const (
	wordSize = 32
	// A change is reported in this many blocks, so that a lost block is not taken
	// for lost frames.
	repeats = 6
)

// word holds the flags of wordSize IDs, from a multiple of wordSize.
type word struct {
	flags uint32
	// reportsLeft is how many more blocks must include the word.
	reportsLeft uint8
}

// flags is LnR with MR. The bits stay put while LnR moves over them, so that a
// shift costs the same however long MR is.
type flags struct {
	lnR uint64
	// words starts with the one that LnR is in, and is empty when MR is zero.
	words ring.Queue[word]
	// changed holds the lowest ID of each word that has reports left, in order of change.
	changed ring.Queue[uint64]
}

func wordStart(id uint64) uint64 { return id - id%wordSize }

// wordOf returns the word of an ID that is not in a word before LnR's.
func (f *flags) wordOf(id uint64) *word {
	i := int((id - wordStart(f.lnR)) / wordSize)
	for f.words.Len() <= i {
		f.words.Push(word{})
	}
	return f.words.At(i)
}

// set flags an ID from LnR on, and reports whether it is new.
func (f *flags) set(id uint64) bool {
	if id == f.lnR {
		f.shift()
		return true
	}
	w, flag := f.wordOf(id), uint32(1)<<(id%wordSize)
	isNew := w.flags&flag == 0
	// A duplicate shows that the sender has missed the flag, so it is reported again.
	if w.reportsLeft == 0 {
		f.changed.Push(wordStart(id))
	}
	w.flags |= flag
	w.reportsLeft = repeats
	return isNew
}

// shift passes frame LnR, and then shifts MR right until bit 0 is not set.
func (f *flags) shift() {
	for run := 1; run > 0; {
		f.lnR += uint64(run)
		if f.words.Len() > 0 && f.lnR%wordSize == 0 {
			f.words.Pop()
		}
		if f.words.Len() == 0 {
			break
		}
		run = bits.TrailingZeros32(^(f.words.At(0).flags >> (f.lnR % wordSize)))
	}
	if f.words.Len() == 1 && f.words.At(0).flags>>(f.lnR%wordSize) == 0 {
		f.words.Pop()
	}
	for f.changed.Len() > 0 && !f.holds(*f.changed.At(0)) {
		f.changed.Pop()
	}
}

// holds reports whether a word that changed lists has not been shifted out since.
func (f *flags) holds(start uint64) bool { return f.words.Len() > 0 && start >= wordStart(f.lnR) }

// unreported counts the words whose latest change has been in no block.
func (f *flags) unreported() (count int) {
	for i := range f.changed.Len() {
		if start := *f.changed.At(i); f.holds(start) && f.wordOf(start).reportsLeft == repeats {
			count++
		}
	}
	return count
}

// appendPieces appends up to unreported words that have never been reported, and up to repeated
// others. A first report that has no room waits for the next block, but a repeat is skipped.
func (f *flags) appendPieces(dst []byte, unreported, repeated int) []byte {
	for range f.changed.Len() {
		start := f.changed.Pop()
		if !f.holds(start) {
			continue
		}
		switch w := f.wordOf(start); {
		case w.reportsLeft == repeats && unreported > 0:
			dst = f.appendPiece(dst, start)
			unreported--
			w.reportsLeft--
		case w.reportsLeft < repeats && repeated > 0:
			dst = f.appendPiece(dst, start)
			repeated--
			w.reportsLeft--
		case w.reportsLeft < repeats:
			w.reportsLeft--
		}
		if f.wordOf(start).reportsLeft > 0 {
			f.changed.Push(start)
		}
	}
	return dst
}

func (f *flags) appendPiece(dst []byte, start uint64) []byte {
	from := max(start, f.lnR)
	p := piece{offset: from - f.lnR, flags: f.wordOf(start).flags >> (from - start)}
	if p.flags == 0 {
		return dst // LnR has passed them all
	}
	return p.appendTo(dst)
}
