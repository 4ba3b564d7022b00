package main

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"
)

const (
	tickTime   = time.Second / 60
	maxPlayers = 8
	coinsToWin = 5
	fieldSize  = 40
	gameOver   = "game over" // the reason of the server's close

	// In a game for people, a step takes this many ticks, and the quickest bot reacts as they do.
	humanStepTicks     = 4
	humanReactionTicks = 30

	maxParticles = 2000
	pointSize    = 2 // in bytes
	// stateKey is the key for porous.Latest. One is enough, as each snapshot or move
	// replaces all of the one before.
	stateKey = 0
)

// Events have a channel of their own, so that waiting for a lost one holds up no
// snapshot.
const (
	stateChannel = iota // snapshots one way, and moves the other
	eventChannel
	channels
)

// point is a place on the field. As a message, it is where a bot wants to go.
type point struct{ X, Y uint8 }

// vacant is the place of a seat that has no player.
var vacant = point{255, 255}

// world is what a player cannot do without.
type world struct {
	Tick    uint32
	Coin    point
	Players [maxPlayers]point
}

// snapshot is the world, and any number of particles, which are only for show.
type snapshot struct {
	world
	particles []point
}

var worldSize = binary.Size(world{})

func (s snapshot) encode() []byte {
	data := encode(s.world)
	for _, p := range s.particles {
		data = append(data, p.X, p.Y)
	}
	return data
}

func decodeSnapshot(data []byte) (s snapshot, err error) {
	if len(data) < worldSize || (len(data)-worldSize)%pointSize != 0 {
		return s, fmt.Errorf("a snapshot has %d bytes and %d for each particle, not %d", worldSize, pointSize, len(data))
	}
	for p := range slices.Chunk(data[worldSize:], pointSize) {
		s.particles = append(s.particles, point{p[0], p[1]})
	}
	s.world, err = decode[world](data[:worldSize])
	return s, err
}

type eventKind uint8

const (
	welcome eventKind = iota // Player is the receiver's own number
	scored                   // Player has taken a coin
	left                     // Player has gone, with its coins
	won                      // Player has won, and the next match begins
)

type event struct {
	Kind   eventKind
	Player uint8
}

type message interface{ point | world | event }

func encode[M message](m M) []byte {
	data, _ := binary.Append(nil, binary.BigEndian, m) // it fails only for a type of no fixed size
	return data
}

func decode[M message](data []byte) (m M, err error) {
	if n, err := binary.Decode(data, binary.BigEndian, &m); err != nil || n != len(data) {
		return m, fmt.Errorf("a %T has %d bytes, not %d", m, binary.Size(m), len(data))
	}
	return m, nil
}
