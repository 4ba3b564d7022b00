// A player of examples/game. messages.go defines the messages.
import { dial } from "./porous/porous.js";
import { draw, fieldSize, showScores, showStats, showStatus } from "./view.js";

const stateChannel = 0;
const channels = 2;
const maxPlayers = 8;
const vacant = 255;
const [welcome, scored, left, won] = [0, 1, 2, 3];

/** What the server has told us. `me` is our own number. */
export const game = { me: null, coin: null, players: [], particles: [], coins: Array(maxPlayers).fill(0) };

const held = new Set();
const directions = {
  ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1],
  KeyA: [-1, 0], KeyD: [1, 0], KeyW: [0, -1], KeyS: [0, 1],
};
addEventListener("keydown", (event) => {
  if (event.code in directions && !event.ctrlKey && !event.metaKey && !event.altKey) {
    held.add(event.code);
    event.preventDefault();
  }
});
addEventListener("keyup", (event) => held.delete(event.code));
addEventListener("blur", () => held.clear());

function onSnapshot(data) {
  const points = [];
  for (let i = 4; i < data.length; i += 2) { // after the tick
    points.push({ x: data[i], y: data[i + 1] });
  }
  game.coin = points[0];
  game.players = points.slice(1, 1 + maxPlayers).map((at) => (at.x === vacant ? null : at));
  game.particles = points.slice(1 + maxPlayers);
}

function onEvent([kind, player]) {
  switch (kind) {
    case welcome:
      game.me = player;
      showStatus(`You are player ${player}.`);
      break;
    case scored:
      game.coins[player]++;
      break;
    case left:
      game.coins[player] = 0;
      break;
    case won:
      game.coins.fill(0);
      showStatus(player === game.me ? "You won the last match!" : `Player ${player} won the last match.`);
      break;
  }
}

// A move names the place to go to: the next cell in the direction of the keys, or this one.
function sendMove(peer) {
  const at = game.players[game.me];
  if (!at) return;
  const next = (from, axis) => {
    const step = Math.sign([...held].reduce((sum, key) => sum + directions[key][axis], 0));
    return Math.min(Math.max(from + step, 0), fieldSize - 1);
  };
  try {
    peer.send(stateChannel, "unreliable", Uint8Array.of(next(at.x, 0), next(at.y, 1)), { latest: 0 });
  } catch {
    // The next move replaces this one, and receive reports the end of the connection.
  }
}

function render() {
  draw(game);
  showScores(game);
  requestAnimationFrame(render);
}

async function play() {
  const peer = await dial("connect", { stack: "realtime", channels });
  setInterval(() => showStats(peer.stats()), 250);
  for (;;) {
    const { channel, data } = await peer.receive();
    if (channel === stateChannel) {
      onSnapshot(data);
      sendMove(peer);
    } else {
      onEvent(data);
    }
  }
}

render();
play().catch((error) => showStatus(`Disconnected: ${error.reason || error.message}. Reload to play again.`));
