package inbox

import "github.com/porous-go/porous/internal/engine/format"

// versions keeps an older value of a key from following a newer one, and a value that was sent again
// from being delivered twice. It remembers one channel's deliveries from the sender's floor on.
type versions struct {
	floor uint64
	// keys has the key of each version that has been delivered, and newest the highest of those for each key.
	keys, newest map[uint64]uint64
}

// accept reports whether a message is newer than all of its key that have been delivered.
func (v *versions) accept(h format.KeyHeader) bool {
	v.raiseFloor(h.Floor)
	if _, repeated := v.keys[h.Version]; repeated || h.Version < v.floor || h.Version <= v.newest[h.Key] {
		return false
	}
	v.keys[h.Version] = h.Key
	v.newest[h.Key] = h.Version
	return true
}

func (v *versions) raiseFloor(floor uint64) {
	if floor > v.floor+uint64(len(v.keys)) { // the peer chooses the distance
		for version := range v.keys {
			if version < floor {
				v.forget(version)
			}
		}
		v.floor = floor
	}
	for ; v.floor < floor; v.floor++ {
		v.forget(v.floor)
	}
}

func (v *versions) forget(version uint64) {
	key, delivered := v.keys[version]
	if delivered && v.newest[key] == version {
		delete(v.newest, key)
	}
	delete(v.keys, version)
}

// takeKeyHeader reads the header of a delivery that has the mark, and reports whether the
// application is to get the message.
func (in *Inbox) takeKeyHeader(d *delivery) (wanted bool) {
	h, size, ok := format.ParseKeyHeader(d.data)
	if !ok || h.Version-h.Floor >= uint64(in.maxVersions) {
		return false
	}
	d.headerSize = uint8(size)
	if h.Version == 0 {
		return true
	}
	o := in.needOptional()
	if o.versions == nil {
		o.versions = make([]*versions, len(in.shared.HighPriority))
	}
	if o.versions[d.channel] == nil {
		o.versions[d.channel] = &versions{keys: map[uint64]uint64{}, newest: map[uint64]uint64{}}
	}
	return o.versions[d.channel].accept(h)
}

// Receipt returns the versions in a query's range that have been delivered.
func (in *Inbox) Receipt(query format.Versions) format.Versions {
	receipt := format.Versions{Channel: query.Channel, First: query.First, Bitmap: make([]byte, len(query.Bitmap))}
	if o := in.optional; o != nil && o.versions != nil && o.versions[query.Channel] != nil {
		for version := receipt.First; version < receipt.End(); version++ {
			if _, delivered := o.versions[query.Channel].keys[version]; delivered {
				receipt.Add(version)
			}
		}
	}
	return receipt
}
