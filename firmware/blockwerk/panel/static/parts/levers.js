// Levers, route handles, rotary switches and key locks. They move only when the box has accepted it.

import { circle, group, path, rect, svg, text } from "../dom.js";
import { child, installation, is } from "../installation.js";
import { command } from "../notice.js";
import { knock } from "../sound.js";
import { stateOf } from "../topics.js";
import { say } from "../words.js";
import { clicked, inscription, measure, plate, tile } from "./tile.js";

const HEIGHT = 148;
const PIVOT = 84;
const STOP = 24; // between the positions of a rotary switch

const move = (part, to) => command({ do: "move", part: part.name, to });
const jobPlate = (part, least) => plate(inscription(part), 2, least, { kind: part.job ?? "enamel" });

/** A control that takes the part to a position, or from there back to normal. */
function toward(part, position, area, ...children) {
  const [home, ...others] = part.positions;
  const label = others.length > 1 ? `${say(part.title)}: ${say(part.called[position])}` : say(part.title);
  const control = clicked(label, area, () => move(part, is(part, position) ? home : position), children);
  control.dataset.to = position;
  return control;
}

function padlock(x, y) {
  return group(
    x,
    y,
    { class: "padlock" },
    path("shackle", "M-2.5 0v-3a2.5 2.5 0 0 1 5 0v3"),
    rect("", -4, -1, 8, 7, 1),
  );
}

function leverTile(part, width, height, children, show = () => {}, also = []) {
  const lock = child(part, "lock");
  let before;
  const update = (element, state) => {
    element.dataset.lock = stateOf(lock.name) ?? "";
    element.dataset.job = part.job ?? "";
    for (const control of element.querySelectorAll("[data-to]")) {
      control.setAttribute("aria-pressed", control.dataset.to === state);
    }
    if (before && state && state !== before) knock(part.electric ? 400 : 130);
    before = state;
    show(state);
  };
  return tile(part, width, height, children, update, [lock, ...also]);
}

/** Seen from the front: it stands up from its rope pulley, and is thrown right over. */
export function lever(part) {
  const name = jobPlate(part, 33);
  const arm = svg(
    "g",
    { class: "throw" },
    rect("shaft", -4.5, -33, 9, 36, 1),
    rect("sheen", -4.5, -33, 9, 36, 1),
    path("catch", "M6.5-8V-34l3-13"),
    rect("handle", -3.5, -51, 7, 20, 3.5),
  );
  const control = toward(
    part,
    part.positions[1],
    [-18, 0, 36, HEIGHT],
    rect("pulley", -11, PIVOT - 26, 22, 52, 5),
    path("groove", `M-7 ${PIVOT - 25}v50M7 ${PIVOT - 25}v50`),
    group(0, PIVOT, {}, arm),
    rect("axle", -14, PIVOT - 4, 28, 8, 2),
  );
  return leverTile(part, name.width, HEIGHT, [name.element, padlock(0, 140), control]);
}

/** A route handle lies level, and is put up for one route or down for another. */
export function handle(part) {
  const [, up, down] = part.positions;
  const [above, below] = [up, down].map((position) => say(part.called[position]));
  const name = jobPlate(part, Math.max(38, measure(above) + 8, measure(below) + 8));
  const half = name.width / 2;
  const grip = svg(
    "g",
    { class: "slide" },
    rect("shaft", -13, -6, 26, 12, 6),
    rect("sheen", -13, -6, 26, 12, 6),
  );
  const children = [
    name.element,
    rect("pulley", -10, PIVOT - 33, 20, 66, 5),
    rect("dark", -2.5, PIVOT - 28, 5, 56, 2.5),
    group(0, PIVOT, {}, grip),
    padlock(0, 140),
    toward(part, up, [-half, 30, name.width, PIVOT - 30], text("position", 0, 45, above)),
    toward(part, down, [-half, PIVOT, name.width, HEIGHT - PIVOT], text("position", 0, 129, below)),
  ];
  const show = (state) => {
    grip.style.transform = `translateY(${{ [up]: -23, [down]: 23 }[state] ?? 0}px)`;
  };
  return leverTile(part, name.width, HEIGHT, children, show);
}

function knob(x, y) {
  const thumb = svg("g", { class: "thumb" }, rect("shaft", -4.5, -15, 9, 30, 4), path("index", "M0-12v8"));
  return {
    thumb,
    element: group(x, y, {}, circle("bezel steel", 0, 0, 15), circle("cap", 0, 0, 12.5), thumb),
  };
}

/** The switch of an electric frame, with a lamp that flashes while its route runs in and is lit once it is locked. */
export function turnSwitch(part) {
  const name = jobPlate(part, 44);
  const relays = (part.relays ?? []).map((relay) => installation.parts[relay]);
  const { thumb, element } = knob(0, 59);
  const lamp = relays.length > 0 && circle("pilot", 0, 36, 4);
  const control = toward(part, part.positions[1], [-22, 0, 44, 78], element);
  const show = (state) => {
    thumb.style.transform = `rotate(${state === part.positions[1] ? 90 : 0}deg)`;
    if (!lamp) return;
    lamp.classList.toggle(
      "lit",
      relays.some((relay) => is(relay, "standing")),
    );
    lamp.classList.toggle(
      "flashing",
      relays.some((relay) => is(relay, "setting")),
    );
  };
  const drawing = leverTile(
    part,
    name.width,
    78,
    [name.element, lamp, padlock(-15, 36), control],
    show,
    relays,
  );
  drawing.dataset.also = (part.relays ?? []).join(" ");
  return drawing;
}

/** A switch with many positions, each of which can be touched. */
export function selector(part) {
  const all = part.positions;
  const labels = all.map((position, n) => (n ? say(part.called[position]) : "0"));
  const columns = Math.ceil(all.length / 2);
  const pitch = Math.max(STOP + 4, ...labels.map((label) => measure(label) + 8));
  const name = jobPlate(part, 38 + columns * pitch);
  const left = -name.width / 2;
  const { thumb, element } = knob(left + 18, 58);
  const stops = all.map((position, n) => {
    const x = left + 38 + (n % columns) * pitch;
    const y = 31 + Math.floor(n / columns) * STOP;
    const face = [
      rect("stop", x + 1, y + 1, pitch - 2, STOP - 3, 3),
      text("position", x + pitch / 2, y + 15, labels[n]),
    ];
    return toward(part, position, [x, y, pitch, STOP - 1], face);
  });
  const show = (state) => {
    thumb.style.transform = `rotate(${(Math.max(0, all.indexOf(state)) * 270) / Math.max(all.length, 5)}deg)`;
  };
  return leverTile(part, name.width, 78, [name.element, element, padlock(left + 6, 36), stops], show);
}

export function keyLock(part) {
  const name = plate(inscription(part), 2, 62);
  const control = toward(
    part,
    "inserted",
    [-24, 30, 48, 48],
    rect("lock-case", -19, 32, 38, 44, 5),
    path("dark", "M0 40a4.5 4.5 0 0 1 2.5 8.2L4 58h-8l1.5-9.8A4.5 4.5 0 0 1 0 40"),
    svg("g", { class: "key-bow" }, rect("handle", -2.5, 42, 5, 17, 2), circle("bow", 0, 65, 7.5)),
  );
  return leverTile(part, name.width, 78, [name.element, padlock(-26, 68), control]);
}
