package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/recording"
)

// server runs one match, or for people one after another.
type server struct {
	host   *porous.Host
	out    io.Writer
	random *rand.Rand
	// nextRecorder, unless nil, records the next player to join.
	nextRecorder recording.Recorder
	// forPeople slows the players down, and keeps them for the next match.
	forPeople bool

	world     world
	particles [maxParticles]point
	players   [maxPlayers]player
	peers     []*porous.Peer // those of the players
	over      bool
}

// player is a seat in the match, and vacant without a peer.
type player struct {
	peer        *porous.Peer
	goal        point
	coins       int
	acked, lost int // snapshots
}

func newServer(host *porous.Host, out io.Writer) *server {
	s := &server{host: host, out: out, random: rand.New(rand.NewPCG(1, 2))}
	s.world.Coin = s.anywhere()
	return s
}

func (s *server) tick(ctx context.Context) (done bool, err error) {
	for e := range s.host.Step() {
		if err := s.handle(ctx, e); err != nil {
			return true, err
		}
	}
	if s.over {
		return len(s.peers) == 0, nil
	}
	s.world.Tick++
	err = s.play(ctx)
	s.host.Flush() // or what this tick has queued would wait for the next
	return false, err
}

func (s *server) handle(ctx context.Context, e porous.Event) error {
	if e.Kind == porous.EventConnected {
		s.seat(ctx, e.Peer)
		return nil
	}
	number := s.numberOf(e.Peer)
	if number < 0 {
		return nil
	}
	switch p := &s.players[number]; e.Kind {
	case porous.EventMessage:
		if goal, err := decode[point](e.Message.Data); err != nil {
			e.Peer.Abort(err.Error())
		} else {
			p.goal = point{min(goal.X, fieldSize-1), min(goal.Y, fieldSize-1)}
		}
	case porous.EventAcked:
		p.acked++
	case porous.EventLost:
		p.lost++
	case porous.EventDisconnected:
		fmt.Fprintf(s.out, "server: player %d left, and had acked %d of %d snapshots\n", number, p.acked, p.acked+p.lost)
		s.peers = slices.DeleteFunc(s.peers, func(peer *porous.Peer) bool { return peer == e.Peer })
		*p = player{}
		if !s.over {
			return s.announce(event{left, uint8(number)})
		}
	}
	return nil
}

func (s *server) numberOf(peer *porous.Peer) int {
	return slices.IndexFunc(s.players[:], func(p player) bool { return p.peer == peer })
}

func (s *server) seat(ctx context.Context, peer *porous.Peer) {
	number := s.numberOf(nil)
	if s.over || number < 0 {
		peer.Abort("there is no seat for you")
		return
	}
	if s.nextRecorder != nil {
		peer.Record(s.nextRecorder)
		s.nextRecorder = nil
	}
	events := []event{{welcome, uint8(number)}}
	for other, p := range s.players { // the score so far
		events = append(events, slices.Repeat([]event{{scored, uint8(other)}}, p.coins)...)
	}
	for _, e := range events {
		if err := peer.Send(ctx, eventChannel, porous.Reliable, encode(e)); err != nil {
			peer.Abort(err.Error())
			return
		}
	}
	start := s.anywhere()
	s.players[number], s.world.Players[number] = player{peer: peer, goal: start}, start
	s.peers = append(s.peers, peer)
}

// play moves each player one step, and tells everyone.
func (s *server) play(ctx context.Context) error {
	for number := range s.players {
		p, at := &s.players[number], &s.world.Players[number]
		if p.peer == nil {
			*at = vacant
			continue
		}
		if s.forPeople && s.world.Tick%humanStepTicks != 0 {
			continue
		}
		at.X += uint8(cmp.Compare(p.goal.X, at.X))
		at.Y += uint8(cmp.Compare(p.goal.Y, at.Y))
		if *at != s.world.Coin {
			continue
		}
		p.coins++
		s.world.Coin, *at = s.anywhere(), s.anywhere()
		if err := s.announce(event{scored, uint8(number)}); err != nil {
			return err
		}
		if p.coins == coinsToWin && s.forPeople {
			return s.restart(number)
		}
		if p.coins == coinsToWin {
			s.end(number)
			return nil
		}
	}
	for i := range s.particles {
		s.particles[i] = s.anywhere()
	}
	for _, peer := range s.peers {
		s.sendSnapshot(ctx, peer)
	}
	return nil
}

// sendSnapshot sends the world, with as many particles as the player's link takes in a tick.
func (s *server) sendSnapshot(ctx context.Context, peer *porous.Peer) {
	budget := int(peer.Stats().SendRate * tickTime.Seconds())
	count := min(max(0, budget-worldSize)/pointSize, maxParticles)
	data := snapshot{s.world, s.particles[:count]}.encode()
	// Latest leaves at most one snapshot waiting, so this fails only for a player that
	// is leaving, which comes as an EventDisconnected.
	_ = peer.Send(ctx, stateChannel, porous.Unreliable, data, porous.Latest(stateKey), porous.Notify(uint64(s.world.Tick)))
}

func (s *server) announce(e event) error {
	skipped, err := s.host.Broadcast(s.peers, eventChannel, porous.Reliable, encode(e))
	for _, peer := range skipped {
		peer.Abort("too far behind") // its score would be wrong from now on
	}
	return err
}

func (s *server) restart(winner int) error {
	fmt.Fprintf(s.out, "server: player %d wins\n", winner)
	for number := range s.players {
		s.players[number].coins = 0
	}
	return s.announce(event{won, uint8(winner)})
}

// end does not wait: each player's events are flushed during the next ticks.
func (s *server) end(winner int) {
	fmt.Fprintf(s.out, "server: player %d wins\n", winner)
	s.over = true
	for _, peer := range s.peers {
		_ = peer.BeginClose(gameOver) // the outcome comes as an EventDisconnected
	}
}

func (s *server) anywhere() point {
	return point{uint8(s.random.IntN(fieldSize)), uint8(s.random.IntN(fieldSize))}
}
