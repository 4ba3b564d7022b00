package inbox

import (
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/ring"
)

// maxRemembered bounds a connection's memory for versions. It is eight channels at their limit.
const maxRemembered = 8 * format.MaxVersions

// versions keeps an older value of a key from following a newer one, and a value that was sent again
// from being delivered twice. It remembers a delivery only until the sender's floor has passed it.
type versions struct {
	newest   map[channelKey]uint64
	channels []channelVersions
	// remembered is the sum of the lengths of the channels' delivered.
	remembered int
}

type channelKey struct{ key, channel uint64 }

type channelVersions struct {
	floor     uint64
	delivered ring.Queue[keyVersion]
}

type keyVersion struct{ key, version uint64 }

// accept reports whether a message is newer than all of its key that have been delivered.
func (v *versions) accept(channel uint16, h format.KeyHeader) bool {
	c, key := &v.channels[channel], channelKey{key: h.Key, channel: uint64(channel)}
	if h.Version < c.floor || h.Version <= v.newest[key] {
		return false
	}
	v.newest[key] = h.Version
	c.delivered.Push(keyVersion{h.Key, h.Version})
	v.remembered++
	c.floor = max(c.floor, h.Floor)
	for c.delivered.Len() > 0 && c.delivered.At(0).version < c.floor {
		v.forgetOldest(channel)
	}
	if v.remembered > maxRemembered {
		v.forgetOldest(v.fullestChannel())
	}
	return true
}

func (v *versions) forgetOldest(channel uint16) {
	delivered := &v.channels[channel].delivered
	oldest := delivered.Pop()
	delivered.Shrink(0)
	v.remembered--
	if key := (channelKey{key: oldest.key, channel: uint64(channel)}); v.newest[key] == oldest.version {
		delete(v.newest, key)
	}
}

func (v *versions) fullestChannel() (fullest uint16) {
	for i := range v.channels {
		if v.channels[i].delivered.Len() > v.channels[fullest].delivered.Len() {
			fullest = uint16(i)
		}
	}
	return fullest
}

// takeKeyHeader reads the header of a delivery that has the mark, and reports whether the
// application is to get the message.
func (in *Inbox) takeKeyHeader(d *delivery) (wanted bool) {
	h, size, ok := format.ParseKeyHeader(d.data)
	if !ok {
		return false
	}
	d.headerSize = uint8(size)
	if h.Version == 0 {
		return true
	}
	o := in.needOptional()
	if o.versions == nil {
		o.versions = &versions{newest: map[channelKey]uint64{}, channels: make([]channelVersions, len(in.shared.HighPriority))}
	}
	return o.versions.accept(d.channel, h)
}

// Receipt returns the versions in a query's range that have been delivered.
func (in *Inbox) Receipt(query format.Versions) format.Versions {
	receipt := format.Versions{Channel: query.Channel, First: query.First, Bitmap: make([]byte, len(query.Bitmap))}
	if in.optional != nil && in.optional.versions != nil {
		delivered := &in.optional.versions.channels[query.Channel].delivered
		for i := range delivered.Len() {
			receipt.Add(delivered.At(i).version)
		}
	}
	return receipt
}
