package transport

import (
	"encoding/binary"

	"golang.org/x/net/bpf"

	"github.com/porous-go/porous/internal/driver"
	"github.com/porous-go/porous/internal/engine/format"
)

// Host i of a group of n chooses only connection IDs that leave the remainder i, so a
// frame's ID names its host. A request has the ID 0, and goes by its sender's ID: when it
// is repeated, it must reach the host that has answered it, or has signed its cookie.
const (
	idSize         = 4
	idOffset       = format.EnvelopeSize - idSize
	senderIDOffset = format.EnvelopeSize
)

// steeringProgram has the kernel do what [Group.ownerOf] does. A load past the end of a
// datagram ends the program with 0, so the first host gets the runts.
func steeringProgram(hosts uint32) []bpf.Instruction {
	return []bpf.Instruction{
		bpf.LoadAbsolute{Off: idOffset, Size: idSize},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0, SkipTrue: 1},
		bpf.LoadAbsolute{Off: senderIDOffset, Size: idSize},
		bpf.ALUOpConstant{Op: bpf.ALUOpMod, Val: hosts},
		bpf.RetA{},
	}
}

// steer is [driver.Driver.Steer]. A hint at a reset bears its sender's ID, and so may be for any host.
func (g *Group) steer(datagram []byte) []*driver.Driver {
	if len(datagram) == format.ResetHintSize && format.Kind(datagram[0]) == format.KindReset {
		return g.drivers
	}
	i := g.ownerOf(datagram)
	return g.drivers[i : i+1]
}

// ownerOf returns the index of the member that must handle a datagram. Unlike the kernel, it knows
// which hosts take no more requests.
func (g *Group) ownerOf(datagram []byte) uint32 {
	if len(datagram) < idOffset+idSize {
		return 0
	}
	if id := binary.BigEndian.Uint32(datagram[idOffset:]); id != 0 {
		return id % uint32(len(g.members))
	}
	if len(datagram) < senderIDOffset+idSize {
		return 0
	}
	return g.openMember(binary.BigEndian.Uint32(datagram[senderIDOffset:]))
}
