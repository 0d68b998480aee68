// A block field or a route lock: its key on top, its window, plate and seal.

import { circle, group, path, rect, svg, text } from "../dom.js";
import { child, installation, is } from "../installation.js";
import { command } from "../notice.js";
import { knock } from "../sound.js";
import { get, stateOf } from "../topics.js";
import { say, word } from "../words.js";
import { disc } from "./disc.js";
import { latchingKey, plunger, springKey } from "./keys.js";
import { seal } from "./seal.js";
import { clicked, inscription, plate, tile } from "./tile.js";

const WIDTH = 92;

function redness(part) {
  const { state, step, turns } = get("parts", part.name) ?? {};
  if (!state) return null;
  if (!is(part, "mixed")) return Number(is(part, "red"));
  const fromRed = part.words.red.includes(state === "blocking" ? "free" : "blocked");
  return fromRed ? 1 - step / turns : step / turns;
}

/** Behind the seal: the pointer by which the field is changed by hand. */
function pointer(part) {
  const change = () => command({ do: "hand", part: part.name });
  const arrows = path("arrows", "M0-9l4 5h-8zM0 9l4-5h-8zM-1-4h2v8h-2z");
  const control = clicked(
    word("Change {} by hand", say(part.title)),
    [-12, -15, 24, 30],
    change,
    circle("bezel", 0, 0, 11),
    arrows,
  );
  return group(-33, 74, { class: "pointer" }, control);
}

/** The small window of the electric key lock: black until the train, or a hand behind the seal, releases it. */
function keyLock(release) {
  const byHand = clicked(
    word("Release the key of {} by hand", say(release.title)),
    [-12, -12, 24, 21],
    () => command({ do: "hand", part: release.name }),
    circle("bezel", 0, 0, 9),
  );
  return group(
    -33,
    50,
    { "data-part": release.name },
    group(0, 0, { class: "pointer" }, byHand),
    svg("g", { class: "inert" }, circle("bezel", 0, 0, 6.5), circle("tell-tale", 0, 0, 4.5)),
  );
}

export function field(part) {
  const name = plate(inscription(part), 100, WIDTH - 6);
  const width = Math.max(WIDTH, name.width + 6);
  const window = disc(0, 73, 1.08);
  const key = (part.kind === "field" ? latchingKey : springKey)(part, [-24, 0, 48, 46], plunger());
  const release = child(part, "release");
  const direct = part.kind === "route-lock";
  const children = [
    key,
    svg(
      "g",
      { class: "inert" },
      rect("collar", -9, 31, 18, 7, 1.5),
      rect("case", -width / 2 - 2, 37, width + 4, 113),
    ),
    rect("pinstripe", -width / 2 + 1, 41, width - 2, 105, 4),
    window.element,
    name.element,
    text("engraved", 0, 141, direct ? word("Fahrstrasse") : part.labelled ? "Block" : ""),
    release && keyLock(release),
    seal(part, 33, 66),
    pointer(part),
  ];
  let before = null;
  const show = (element, state) => {
    const red = redness(part);
    window.show(red);
    if (before !== null && red !== null && red !== before) knock(340);
    before = red;
    element.classList.toggle("unsealed", stateOf(`${part.name}.seal`) === "unsealed");
    element.classList.toggle("released", Boolean(release) && is(release, "on"));
    const colours = { red: word("red"), white: word("white"), mixed: word("part-way") };
    if (state)
      key.setAttribute("aria-label", `${say(part.title)}: ${colours[window.element.dataset.colour]}`);
  };
  return tile(part, width, 150, children, show, [installation.parts[`${part.name}.seal`], release]);
}
