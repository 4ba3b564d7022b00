// Shows the game on the page.
export const fieldSize = 40;

const colours = ["#56b4e9", "#e8743b", "#2fc79a", "#cc79a7", "#8f8cff", "#ff6b81", "#a3d65c", "#b9c2cf"];
const element = (id) => document.getElementById(id);
const canvas = element("field");
const pen = canvas.getContext("2d");
const cell = canvas.width / fieldSize;

export function draw({ me, coin, players, particles }) {
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.fillStyle = "#252e3d";
  for (const { x, y } of particles) {
    pen.fillRect((x + 0.5) * cell - 1, (y + 0.5) * cell - 1, 2, 2);
  }
  if (coin) {
    pen.fillStyle = "#ffd23f";
    pen.beginPath();
    pen.arc((coin.x + 0.5) * cell, (coin.y + 0.5) * cell, cell / 2, 0, 2 * Math.PI);
    pen.fill();
  }
  players.forEach((at, number) => {
    if (!at) return;
    pen.fillStyle = colours[number];
    pen.fillRect(at.x * cell + 1, at.y * cell + 1, cell - 2, cell - 2);
  });
  if (players[me]) {
    pen.strokeStyle = "white";
    pen.lineWidth = 2;
    pen.strokeRect(players[me].x * cell - 2, players[me].y * cell - 2, cell + 4, cell + 4);
  }
}

export function showScores({ me, players, coins }) {
  const rows = players.flatMap((at, number) => {
    if (!at) return [];
    const row = document.createElement("li");
    const score = document.createElement("span");
    score.textContent = coins[number];
    row.append(number === me ? `■ Player ${number} (you)` : `■ Player ${number}`, score);
    row.style.color = colours[number];
    return [row];
  });
  element("scores").replaceChildren(...rows);
}

export function showStats({ rtt, loss, incomingLoss }) {
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  element("ping").textContent = `${rtt.toFixed(1)} ms`;
  element("loss-in").textContent = percent(incomingLoss);
  element("loss-out").textContent = percent(loss);
}

export function showStatus(text) {
  element("status").textContent = text;
}
