// What only shows something: windows, lamps, sensors, and signals that have no place on the diagram.

import { build } from "../diagram/plan.js";
import { animate } from "../diagram/signals.js";
import { circle, group, rect, svg } from "../dom.js";
import { is, offers } from "../installation.js";
import { command } from "../notice.js";
import { get } from "../topics.js";
import { say } from "../words.js";
import { disc } from "./disc.js";
import { clicked, inscription, plate, tile } from "./tile.js";

const HEIGHT = 68;
const REDNESS = { red: 1, on: 1, white: 0, off: 0, mixed: 0.5 };

const nameBelow = (part, kind) => plate(inscription(part), 39, 46, { kind });

export function indicator(part) {
  const name = nameBelow(part, "brass");
  const { element, show } = disc(0, 19, 0.88);
  return tile(part, name.width, HEIGHT, [element, name.element], (_, state) => show(REDNESS[state] ?? null));
}

/** In the demo, a click on a sensor sticks it at the other level, and another repairs it. */
function tamper(part, glass) {
  const toggle = () => {
    const stuck = is(part, "on") ? "fail" : "jam";
    command({ do: "fault", input: part.name, fault: get("faults", part.name) ? "repair" : stuck });
  };
  return clicked(say(part.title), [-22, 0, 44, 40], toggle, glass);
}

export function lamp(part) {
  const name = nameBelow(part, "enamel");
  const bulb = circle("pilot", 0, 23, 9);
  const glass = [circle("bezel steel", 0, 23, 12), bulb, circle("glass", 0, 23, 9)];
  const show = () =>
    bulb.classList.toggle(
      "lit",
      ["on", "occupied", "busy"].some((word) => is(part, word)),
    );
  const body = part.kind === "sensor" && offers("fault") ? tamper(part, glass) : glass;
  return tile(part, name.width, HEIGHT, [body, name.element], show);
}

export function repeater(part) {
  const name = nameBelow(part, "enamel");
  const symbol = group(
    0,
    36,
    {},
    svg(
      "g",
      { class: "plan", transform: `scale(${part.form ? 1 : 1.8})` },
      animate(build(part.symbol), part),
    ),
  );
  return tile(part, name.width, HEIGHT, [rect("face", -18, 1, 36, 36, 3), symbol, name.element]);
}
