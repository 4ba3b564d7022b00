package games

import (
	"fmt"
	"slices"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/crowd"
	"github.com/porous-go/porous/pkg/netsim"
)

// The families of shared links. Each draws scenarios of 60 s, measured from the first message.

func (d draws) duration(low, high time.Duration) time.Duration {
	return time.Duration(d.between(float64(low), float64(high)))
}

func (d draws) game() crowd.Game {
	return crowd.Game{
		Size: int(d.logUniform(60, 4000)), Hz: 20 + d.IntN(41), Mode: []porous.Mode{porous.Reliable, porous.Unreliable}[d.IntN(2)],
	}
}

// scenario has clients 8 to 50 ms away: all at one distance, or each at its own.
func (d draws) scenario(games ...crowd.Game) crowd.Scenario {
	s := crowd.Scenario{Seed: d.Uint64N(1000), Staggered: d.IntN(2) == 0, Duration: time.Minute}
	delay, alike := d.duration(8*ms, 50*ms), d.IntN(2) == 0
	for _, game := range games {
		s.Clients = append(s.Clients, crowd.Client{Game: game, Delay: delay})
		if !alike {
			delay = d.duration(8*ms, 50*ms)
		}
	}
	return s
}

// link has a queue of 10 to 200 ms, which holds at least two full packets.
func (d draws) link(rate float64) netsim.LinkConfig {
	return netsim.LinkConfig{Rate: int64(rate), Queue: max(int(rate/8*d.logUniform(0.01, 0.2)), 3000), CoDel: d.IntN(3) == 0, Loss: d.loss()}
}

// loss is none on a third of the links.
func (d draws) loss() float64 { return max(d.between(-0.015, 0.03), 0) }

func repeat(game crowd.Game, n int) []crowd.Game { return slices.Repeat([]crowd.Game{game}, n) }

func crowdOnALink(d draws) crowd.Scenario {
	game, players := d.game(), int(d.logUniform(8, 151))
	s := d.scenario(repeat(game, players)...)
	s.Link = d.link(float64(players) * game.Rate() / d.between(0.3, 0.85))
	if d.IntN(2) == 0 {
		s.Changes = crowd.Outage(d.duration(5*time.Second, 30*time.Second), d.duration(200*ms, 2*time.Second))
	}
	return s
}

func gamesBesideADownload(d draws) crowd.Scenario {
	game, players := d.game(), 1+d.IntN(5)
	s := d.scenario(append(repeat(game, players), crowd.Game{})...)
	s.Link = d.link(max(float64(players)*game.Rate()/d.between(0.05, 0.5), d.logUniform(1*mbit, 10*mbit)))
	return s
}

// gamesBehindAPolicer has a bucket of 20 to 500 ms, which holds at least one tick and two full packets.
func gamesBehindAPolicer(d draws) crowd.Scenario {
	game, players := d.game(), 1
	if d.IntN(2) == 0 {
		players = int(d.logUniform(8, 151))
	}
	s := d.scenario(repeat(game, players)...)
	load := float64(players) * game.Rate()
	rate := load / d.between(0.3, 0.95)
	s.Policer = crowd.Policer{Rate: rate, Burst: max(int(rate/8*d.logUniform(0.02, 0.5)), int(load/8)/game.Hz, 3000)}
	s.Link.Loss = d.loss()
	return s
}

// burstsInAShortQueue has unreliable messages of several frames, which its queue or bucket cannot hold at once.
func burstsInAShortQueue(d draws) crowd.Scenario {
	game := crowd.Game{Size: int(d.logUniform(4000, 16_000)), Hz: 10 + d.IntN(51), Mode: porous.Unreliable}
	s := d.scenario(repeat(game, 1+d.IntN(2))...)
	rate := float64(len(s.Clients)) * game.Rate() / d.between(0.1, 0.8)
	room := max(int(float64(game.Size)*d.between(0.3, 0.9)), 3000)
	if d.IntN(2) == 0 {
		s.Policer = crowd.Policer{Rate: rate, Burst: room}
	} else {
		s.Link = netsim.LinkConfig{Rate: int64(rate), Queue: room}
	}
	return s
}

func downloads(d draws) crowd.Scenario {
	s := d.scenario(repeat(crowd.Game{}, int(d.logUniform(2, 33)))...)
	for i := range s.Clients {
		s.Clients[i].Delay = s.Clients[0].Delay
	}
	s.Link = d.link(d.between(5*mbit, 20*mbit))
	s.Link.Loss = 0
	return s
}

func streamInFades(d draws) crowd.Scenario {
	game := d.game()
	game.Mode = porous.Reliable
	s := crowd.Scenario{Seed: d.Uint64N(1000), Clients: []crowd.Client{{Game: game}}, Duration: time.Minute}
	s.Link = netsim.LinkConfig{
		Rate: 50 * mbit, Queue: 50 * mbit / 80, Delay: d.duration(25*ms, 60*ms), Loss: d.between(0.01, 0.05), Fade: d.duration(3*ms, 20*ms),
	}
	s.Reverse = s.Link
	s.Deadline = s.Link.Delay + 3*s.Link.Fade + 20*ms
	return s
}

func describe(s crowd.Scenario) string {
	game, l, rate := s.Clients[0].Game, s.Link, float64(s.Link.Rate)
	limit := fmt.Sprintf("queue %.0f ms, CoDel %v", float64(l.Queue)*8000/rate, l.CoDel)
	if s.Policer.Rate > 0 {
		rate = s.Policer.Rate
		limit = fmt.Sprintf("policed, burst %.0f ms", float64(s.Policer.Burst)*8000/rate)
	}
	var load float64
	for _, c := range s.Clients {
		load += c.Game.Rate()
	}
	return fmt.Sprintf("%d clients, %v %d B at %d Hz, staggered %v; %.0f%% of %.2f Mbit/s, %s, delay %v, loss %.1f%%, fade %v, outage %v",
		len(s.Clients), game.Mode, game.Size, game.Hz, s.Staggered, 100*load/rate, rate/mbit, limit,
		(l.Delay + s.Clients[0].Delay).Round(ms), 100*l.Loss, l.Fade.Round(ms), s.Changes != nil)
}
