package trial

import (
	"hash/maphash"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/netsim"
)

// accessLink is a flow's own link. It is the last link for the sender's frames, after the shared
// one, and the first for the receiver's.
type accessLink struct {
	out, back *netsim.Link
	// waits has how long each frame between the two links waited for the shared one. A
	// passage does not name its frame, so the key is a hash of the bytes.
	waits map[uint64]time.Duration
}

var frameSeed = maphash.MakeSeed()

func (p *path) newAccessLink(access *scenario.Access, f *record.Path) (*accessLink, error) {
	out, err := scenario.NewLink(p.Network, access.Out)
	if err != nil {
		return nil, err
	}
	back, err := scenario.NewLink(p.Network, access.Back)
	if err != nil {
		return nil, err
	}
	a := &accessLink{out, back, map[uint64]time.Duration{}}
	out.Observe(func(passage netsim.Passage) {
		key := maphash.Bytes(frameSeed, passage.Data)
		passage.Wait += a.waits[key]
		delete(a.waits, key)
		if step, inRun := p.run.Index(p.elapsed()); inRun {
			p.recordFate(f, &passage, step)
		}
	})
	back.Observe(func(passage netsim.Passage) { p.recordWire(f, int64(passage.Size())) })
	return a, nil
}

// expect takes a frame that the shared link has carried.
func (a *accessLink) expect(passage *netsim.Passage) {
	a.waits[maphash.Bytes(frameSeed, passage.Data)] = passage.Wait
}
