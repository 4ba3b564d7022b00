package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/porous-go/porous"
)

// bot is a player that heads for the coin.
type bot struct {
	host   *porous.Host
	server *porous.Peer
	out    io.Writer
	// reactionTicks is how long it takes to notice a new coin.
	reactionTicks uint32

	coin      point
	coinSince uint32 // a tick
	number    uint8
	view      snapshot
	snapshots int
	coins     [maxPlayers]int
	done      bool
}

func newBot(host *porous.Host, server netip.AddrPort, out io.Writer) (*bot, error) {
	peer, err := host.Connect(server)
	return &bot{host: host, server: peer, out: out}, err
}

func (b *bot) tick(ctx context.Context) (done bool, err error) {
	for e := range b.host.Step() {
		switch {
		case e.Kind == porous.EventDisconnected:
			err = b.leave(e.Err)
		case e.Kind != porous.EventMessage:
		case e.Message.Channel == stateChannel:
			b.view, err = decodeSnapshot(e.Message.Data)
			b.snapshots++
		default:
			err = b.handleEvent(e.Message.Data)
		}
		if err != nil {
			return true, err
		}
	}
	if b.view.Coin != b.coin {
		b.coin = b.view.Coin
		b.coinSince = b.view.Tick
	}
	if b.snapshots > 0 && !b.done && b.view.Tick-b.coinSince >= b.reactionTicks {
		// A move that cannot be queued is as good as lost, and the next replaces it.
		_ = b.server.Send(ctx, stateChannel, porous.Unreliable, encode(b.view.Coin), porous.Latest(stateKey))
		b.host.Flush()
	}
	return b.done, nil
}

func (b *bot) handleEvent(data []byte) error {
	e, err := decode[event](data)
	switch {
	case err != nil:
		return err
	case e.Player >= maxPlayers:
		return fmt.Errorf("there is no player %d", e.Player)
	case e.Kind == welcome:
		b.number = e.Player
	case e.Kind == scored:
		b.coins[e.Player]++
	case e.Kind == left:
		b.coins[e.Player] = 0
	case e.Kind == won:
		clear(b.coins[:])
	}
	return nil
}

func (b *bot) leave(cause error) error {
	b.done = true
	if closed, ok := errors.AsType[*porous.CloseError](cause); !ok || closed.Reason != gameOver {
		return cause
	}
	fmt.Fprintf(b.out, "player %d: took %d coins, and saw %d snapshots\n", b.number, b.coins[b.number], b.snapshots)
	return nil
}
