package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/browsertest"
)

// webGame is "game web" on a free port.
type webGame struct {
	url string
	// lines has what it prints.
	lines <-chan string
	stop  context.CancelFunc
	// pause holds the game's ticks back, so that steering does not depend on the machine's speed.
	pause sync.Mutex
}

func startWebGame(t *testing.T) *webGame {
	ctx, stop := context.WithTimeout(t.Context(), 3*time.Minute)
	reader, writer := io.Pipe()
	lines := make(chan string, 1000)
	go func() {
		defer close(lines)
		for scanner := bufio.NewScanner(reader); scanner.Scan(); {
			lines <- scanner.Text()
		}
	}()
	g := &webGame{lines: lines, stop: stop}
	ended := make(chan error, 1)
	go func() {
		ticks := time.Tick(tickTime)
		ended <- run(ctx, writer, []string{"web", "127.0.0.1:0"}, func() {
			g.paused(func() { <-ticks })
		})
		_ = writer.Close()
	}()
	t.Cleanup(func() {
		stop()
		require.ErrorIs(t, <-ended, context.Canceled)
	})
	g.url = g.await(t, "play at ")
	return g
}

func (g *webGame) paused(act func()) {
	g.pause.Lock()
	defer g.pause.Unlock()
	act()
}

// await returns the rest of the next line that starts with prefix.
func (g *webGame) await(t *testing.T, prefix string) string {
	for line := range g.lines {
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			return rest
		}
	}
	require.FailNow(t, "the game ended before it printed "+prefix)
	return ""
}

// view is what the page knows.
type view struct {
	Me       uint8
	At, Coin point
	Coins    int
	Players  int
}

// look waits for the page's next frame.
func look(tab context.Context, t *testing.T) view {
	return browsertest.Run[view](tab, t, `
		const { game } = await import("./game.js");
		do {
			await new Promise(requestAnimationFrame);
			const status = document.getElementById("status").textContent;
			if (status.startsWith("Disconnected")) throw new Error(status);
		} while (!game.players[game.me]);
		const point = ({ x, y }) => ({ X: x, Y: y });
		return {
			Me: game.me, At: point(game.players[game.me]), Coin: point(game.coin), Coins: game.coins[game.me],
			Players: document.querySelectorAll("#scores li").length,
		};`)
}

// takeCoin steers with the arrow keys until the server awards the player a coin.
func (g *webGame) takeCoin(tab context.Context, t *testing.T) view {
	held := map[string]bool{}
	hold := func(key string, down bool) {
		if held[key] == down {
			return
		}
		held[key] = down
		event := input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyUp, Key: key, Code: key}
		if down {
			event.Type = input.DispatchKeyEventTypeKeyDown
		}
		_, err := chromedp.Call(tab, input.DispatchKeyEvent, event)
		require.NoError(t, err)
	}
	v := look(tab, t)
	for v.Coins == 0 {
		g.paused(func() {
			v = look(tab, t)
			x, y := cmp.Compare(v.Coin.X, v.At.X), cmp.Compare(v.Coin.Y, v.At.Y)
			steering := v.Coins == 0
			hold("ArrowLeft", steering && x < 0)
			hold("ArrowRight", steering && x > 0)
			hold("ArrowUp", steering && y < 0)
			hold("ArrowDown", steering && y > 0)
		})
	}
	return v
}

func awaitText(tab context.Context, t *testing.T, id, pattern string) {
	browsertest.Do(tab, t, fmt.Sprintf(`
		while (!/%s/.test(document.getElementById(%q).textContent)) await new Promise(requestAnimationFrame);`, pattern, id))
}

func TestBrowserPlaysBesideTheBotsAndAgainAfterAReload(t *testing.T) {
	tab := browsertest.Start(t)
	game := startWebGame(t)
	require.NoError(t, chromedp.Do(tab, chromedp.Navigate(game.url)))
	first := game.takeCoin(tab, t)
	require.Equal(t, 4, first.Players)

	require.NoError(t, chromedp.Do(tab, chromedp.Reload()))
	game.await(t, fmt.Sprintf("server: player %d left", first.Me))
	require.Equal(t, 4, game.takeCoin(tab, t).Players)
	awaitText(tab, t, "ping", `^\d+\.\d ms$`)
	awaitText(tab, t, "loss-in", `^\d+\.\d%$`)
	if file := os.Getenv("POROUS_SCREENSHOT"); file != "" {
		picture, err := chromedp.Run(tab, chromedp.CaptureScreenshot())
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(file, picture, 0o644))
	}

	game.stop()
	awaitText(tab, t, "status", "^Disconnected: the game was stopped")
}

func TestMatchForPeopleIsSlowAndStartsAgain(t *testing.T) {
	m := newMatch(t, 1, 0)
	m.server.forPeople = true
	b := m.bots[0]
	b.reactionTicks = humanReactionTicks
	var moves []uint32 // their ticks
	for strings.Count(m.out.String(), "wins") < 2 {
		require.Less(t, m.server.world.Tick, uint32(10_000))
		before := m.server.world.Players[0]
		m.network.Run(tickTime)
		for _, a := range m.actors() {
			done, err := a.tick(t.Context())
			require.NoError(t, err)
			require.False(t, done)
		}
		if before != vacant && m.server.world.Players[0] != before && b.snapshots > 0 {
			moves = append(moves, m.server.world.Tick)
		}
	}
	require.Greater(t, moves[0], uint32(humanReactionTicks))
	require.Equal(t, uint32(humanStepTicks), moves[1]-moves[0])
	require.Equal(t, coinsToWin-1, b.coins[0], "the first match's coins are gone, and the last is on its way")
	require.Equal(t, vacant, b.view.Players[1])
}

func TestPageNeedsAnAddressThatBrowsersCanReach(t *testing.T) {
	require.ErrorContains(t, run(t.Context(), io.Discard, []string{"web", "nowhere"}, nil), `address "nowhere"`)
	_, err := parseArguments([]string{"web", "0.0.0.0:8080"})
	require.ErrorContains(t, err, "name the address that browsers reach")
}
