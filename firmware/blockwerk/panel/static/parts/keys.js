// Keys. One that must be held while cranking stays down by itself, so that one finger is enough.

import { circle, group, rect, svg, text } from "../dom.js";
import { child, installation, is, wired } from "../installation.js";
import { command } from "../notice.js";
import { knock } from "../sound.js";
import { get, stateOf, watch } from "../topics.js";
import { say, word } from "../words.js";
import { seal } from "./seal.js";
import { clicked, inscription, plate, sprung, tile } from "./tile.js";

const RING_ENDS = 2000; // after the last turn; a reminder's pauses are shorter
const latched = new Map(); // by box
const ringTimers = new Map();

function latchedIn(box) {
  const part = latched.get(box);
  return part && get("keys", part.name) ? part : null;
}

/** Of a wired key the panel cannot tell. */
export function keyMayBeDown(box) {
  const keys = Object.values(installation.parts).filter(
    (part) => part.box === box && ["field", "bell-key"].includes(part.kind),
  );
  return latched.has(box) || keys.some((part) => get("keys", part.name) || wired(part));
}

function letGo(part) {
  if (latched.get(part.box) === part) latched.delete(part.box);
  clearTimeout(ringTimers.get(part.box));
  return command({ do: "release", part: part.name });
}

export function cranked(box) {
  const part = latchedIn(box);
  clearTimeout(ringTimers.get(box));
  if (part?.kind === "bell-key") ringTimers.set(box, setTimeout(letGo, RING_ENDS, part));
}

function showsDown(part, control) {
  watch([`keys ${part.name}`, `parts ${part.name}`], () => {
    control.setAttribute(
      "aria-pressed",
      Boolean(get("keys", part.name)) || (part.kind !== "route-lock" && is(part, "pressed")),
    );
  });
  return control;
}

export function latchingKey(part, area, ...children) {
  async function toggle() {
    if (get("keys", part.name)) {
      letGo(part);
      return;
    }
    if (latchedIn(part.box)) letGo(latchedIn(part.box));
    latched.set(part.box, part);
    knock(220);
    if (!(await command({ do: "hold", part: part.name }))) latched.delete(part.box);
  }
  watch([`parts ${part.name}`], () => {
    if (latchedIn(part.box) === part && [undefined, "blocked"].includes(stateOf(part.name))) letGo(part);
  });
  return showsDown(part, clicked(say(part.title), area, toggle, children));
}

export function springKey(part, area, ...children) {
  const down = () => {
    knock(260);
    command({ do: "hold", part: part.name });
  };
  const up = () => command({ do: "release", part: part.name });
  return showsDown(part, sprung(say(part.title), area, down, up, children));
}

export function pushButton(y, kind = "") {
  return [circle("bezel", 0, y, 14), circle("dark", 0, y, 11), circle(`cap ${kind}`, 0, y, 9.5)];
}

export function bellKey(part) {
  const name = plate(inscription(part), 52, 50);
  const key = latchingKey(part, [-22, 84, 44, 48], pushButton(106, "ivory"));
  return tile(part, name.width, 150, [name.element, key, text("engraved", 0, 141, word("Wecker"))]);
}

export function key(part) {
  const sealed = child(part, "seal");
  const name = plate(inscription(part), 2, sealed ? 62 : 44, { kind: "enamel" });
  const control = springKey(part, [-20, 32, 40, 44], pushButton(53, sealed ? "danger" : ""));
  const active = child(part, "active");
  const lamp = active && circle("pilot", -24, 39, 4);
  const show = () => lamp?.classList.toggle("lit", is(active, "on"));
  return tile(part, name.width, 78, [name.element, control, lamp, seal(part, 23, 44)], show, [active]);
}

/** Motor points: their key, and a lamp for each side that is lit while all blades lie there. */
export function pointsKey(part) {
  const name = plate(inscription(part), 2, 56, { kind: "points" });
  const blades = Object.values(installation.parts).filter(
    (each) => each.kind === "blades" && each.name.startsWith(`${part.name}.`),
  );
  const lamps = Object.entries({ normal: "+", reversed: "−" }).map(([side, sign], n) => {
    const lamp = circle("pilot", 0, 0, 4);
    return { side, lamp, element: group(n ? 22 : -22, 46, {}, lamp, text("engraved", 0, 17, sign)) };
  });
  const show = () => {
    for (const { side, lamp } of lamps)
      lamp.classList.toggle(
        "lit",
        [part, ...blades].every((each) => is(each, side)),
      );
  };
  const control = springKey(part, [-18, 32, 36, 44], pushButton(53, "blue"));
  return tile(part, name.width, 78, [name.element, lamps.map((lamp) => lamp.element), control], show, blades);
}

export function plunger() {
  return svg("g", { class: "plunger" }, rect("rod", -3, 12, 6, 26), rect("knob", -15, 3, 30, 11, 5.5));
}
