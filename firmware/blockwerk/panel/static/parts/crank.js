// The inductor crank. Lead it round, or just hold it and it turns by itself; a click is one turn.

import { circle, group, path, svg, text } from "../dom.js";
import { command, tell } from "../notice.js";
import { say, word } from "../words.js";
import { cranked, keyMayBeDown } from "./keys.js";
import { sprung, tile } from "./tile.js";

const TURN = 240; // milliseconds; well within an unbroken ring
const LED = 40; // degrees after which the finger is taken to lead it

export function crank(part) {
  const arm = svg(
    "g",
    { class: "arm" },
    path("crank-arm", "M-6.5 0L-4 29h8L6.5 0z"),
    circle("bezel", 0, 0, 8.5),
    circle("screw-head", 0, 0, 3),
    circle("grip", 0, 29, 9.5),
    circle("bezel", 0, 29, 3),
  );
  let angle = 0;
  let timer = 0;
  let finger = null; // its last bearing, and how far it has gone round since the last turn
  let unanswered = 0;

  async function turn() {
    if (unanswered > 2) return;
    unanswered += 1;
    cranked(part.box);
    if (!(await command({ do: "turn", part: part.name }))) stop();
    unanswered -= 1;
  }

  function swing(by, led) {
    angle += by;
    arm.classList.toggle("led", led);
    arm.style.transform = `rotate(${angle}deg)`;
  }

  function wholeTurn() {
    swing(360 - (((angle % 360) + 360) % 360), false);
    turn();
  }

  function bearing(event) {
    const { x, y, width, height } = hub.getBoundingClientRect();
    return (Math.atan2(event.clientY - y - height / 2, event.clientX - x - width / 2) * 180) / Math.PI;
  }

  function start(event) {
    finger = event.pointerId === undefined ? null : { bearing: bearing(event), round: 0 };
    if (!keyMayBeDown(part.box)) tell(word("The crank's current goes nowhere: press a key first."), "hint");
    wholeTurn();
    timer = setInterval(wholeTurn, TURN);
  }

  function stop() {
    clearInterval(timer);
    timer = 0;
    finger = null;
  }

  function lead(event) {
    if (!finger) return;
    const moved = ((bearing(event) - finger.bearing + 540) % 360) - 180;
    finger = { bearing: bearing(event), round: finger.round + moved };
    if (timer && Math.abs(finger.round) < LED) return;
    clearInterval(timer);
    timer = 0;
    swing(moved, true);
    if (Math.abs(finger.round) >= 360) {
      finger.round %= 360;
      turn();
    }
  }

  const hub = circle("boss", 0, 0, 17);
  const control = sprung(
    say(part.title),
    [-41, -43, 82, 86],
    start,
    stop,
    circle("sweep", 0, 0, 29),
    hub,
    arm,
  );
  control.addEventListener("pointermove", lead);
  return tile(part, 82, 150, [group(0, 87, {}, control), text("engraved", 0, 141, word("Induktor"))]);
}
