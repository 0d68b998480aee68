// A bell, with the flap that drops to show which one has rung.

import { circle, path, rect, svg } from "../dom.js";
import { child } from "../installation.js";
import { strike } from "../sound.js";
import { stateOf } from "../topics.js";
import { springKey } from "./keys.js";
import { inscription, plate, tile } from "./tile.js";

const TRILL = 85; // milliseconds between strokes
const PITCHES = [880, 1047, 740, 1175];

export function bell(part, number) {
  const flap = child(part, "flap");
  const name = plate(inscription(part), flap ? 98 : 58, 58);
  const children = [
    rect("board", -27, 2, 54, flap ? 92 : 53, 5),
    svg("g", { class: "hammer" }, path("stalk", "M0 0L21-13"), circle("steel-ball", 21, -13, 3.5)),
    circle("gong", 0, 25, 20),
    circle("gong-ring", 0, 25, 13),
    circle("screw-head", 0, 25, 3.5),
    flap &&
      springKey(
        part,
        [-24, 52, 48, 44],
        rect("dark", -16, 59, 32, 29, 3),
        svg("g", { class: "flap" }, rect("flap-face", -14, 61, 28, 25, 2), circle("red", 0, 73.5, 8)),
        rect("collar", -18, 56, 36, 5, 2),
      ),
    name.element,
  ];
  const striking = Boolean(child(part, "striker-1"));
  let timer = 0;
  const show = (element, state) => {
    element.dataset.flap = (flap && stateOf(flap.name)) ?? "";
    if ((state === "ringing") === Boolean(timer)) return;
    clearInterval(timer);
    timer = 0;
    if (state !== "ringing") return;
    const ring = () =>
      element.isConnected ? strike(PITCHES[number % PITCHES.length]) : clearInterval(timer);
    timer = setInterval(ring, striking ? 6 * TRILL : TRILL);
    ring();
  };
  return tile(part, name.width, flap ? 128 : 88, children, show, [flap]);
}
