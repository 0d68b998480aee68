// What every drawing of a part has: its frame, its plate, and controls for finger, mouse and keyboard.

import { circle, rect, svg, text } from "../dom.js";
import { wired } from "../installation.js";
import { stateOf, watch } from "../topics.js";
import { say, sentence } from "../words.js";

const LINE = 11;
const ruler = new OffscreenCanvas(1, 1).getContext("2d");
ruler.font = 'bold 10.5px "Helvetica Neue", Helvetica, Arial, "Liberation Sans", sans-serif'; // as `.tile text`

export function measure(words) {
  return Math.ceil(ruler.measureText(words).width);
}

/** Breaks at spaces and after hyphens into no more than `most` lines, and widens where it must. */
function wrap(words, width, most) {
  const lines = [""];
  for (const piece of words.split(/(?<=[ -])/)) {
    if (lines.at(-1) && measure((lines.at(-1) + piece).trim()) > width) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines.length > most ? wrap(words, width + 6, most) : lines.map((line) => line.trim());
}

/** A plate centred on x = 0, with room for `most` lines. It is at least `least` wide. */
export function plate(words, y, least, { kind = "brass", most = 2 } = {}) {
  const screwed = kind === "brass" && least > 60;
  const margin = screwed ? 16 : 6;
  const lines = wrap(words, least - margin, most);
  const width = Math.max(least, ...lines.map((line) => measure(line) + margin));
  const height = most * LINE + 5;
  const first = y + (height - lines.length * LINE) / 2 + 9;
  const element = svg(
    "g",
    { class: `plate ${kind}` },
    rect("", -width / 2, y, width, height, 2.5),
    screwed && [-1, 1].map((side) => circle("screw", side * (width / 2 - 4), y + height / 2, 1.4)),
    lines.map((line, n) => text("", 0, first + n * LINE, line)),
  );
  return { element, width };
}

export function inscription(part) {
  return say(part.inscription);
}

/** The drawing of a part, centred on x = 0. `show` is called whenever it or a part in `also` changes. */
export function tile(part, width, height, children, show = () => {}, also = []) {
  const title = svg("title");
  const full = Math.ceil(width) + 4;
  const element = svg(
    "svg",
    { class: `tile ${part.kind}`, "data-part": part.name, role: "group", width: full, height },
    title,
    children,
  );
  element.setAttribute("viewBox", `${-full / 2} 0 ${full} ${height}`);
  const parts = [part, ...also.filter(Boolean)].map((each) => `parts ${each.name}`);
  watch([...parts, `keys ${part.name}`, `boxes ${part.box}`], () => {
    const state = stateOf(part.name);
    element.dataset.state = state ?? "";
    element.classList.toggle("wired", wired(part));
    title.textContent = sentence(say(part.states[state] ?? part.title));
    show(element, state);
  });
  return element;
}

/** Something to press: `down` when the finger or key goes down, and `up` when it leaves in any way. */
export function sprung(label, area, down, up, ...children) {
  let held = false;
  const press = (event) => {
    if (held) return;
    held = true;
    down(event);
  };
  const leave = () => {
    if (!held) return;
    held = false;
    up();
  };
  return control(label, area, children, {
    class: "control sprung",
    onpointerdown: (event) => {
      if (event.button !== 0) return;
      event.currentTarget.setPointerCapture(event.pointerId);
      press(event);
    },
    onlostpointercapture: leave,
    onkeydown: (event) => activates(event) && press(event),
    onkeyup: leave,
    onblur: leave,
    oncontextmenu: (event) => event.preventDefault(),
    // A screen reader sends only a click.
    onclick: (event) => {
      if (event.detail > 0) return;
      press(event);
      leave();
    },
  });
}

/** Something to click. */
export function clicked(label, area, onclick, ...children) {
  const onkeydown = (event) => activates(event) && onclick();
  return control(label, area, children, { class: "control", onclick, onkeydown });
}

function activates(event) {
  if (event.key !== " " && event.key !== "Enter") return false;
  event.preventDefault();
  return !event.repeat;
}

function control(label, area, children, attributes) {
  const touch = rect("touch", ...area, 4);
  return svg("g", { role: "button", tabindex: 0, "aria-label": label, ...attributes }, children, touch);
}
