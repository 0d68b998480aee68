// The track diagram, as the server has laid it out.

import { button, circle, group, html, path, rect, refill, svg, text } from "../dom.js";
import { installation, is } from "../installation.js";
import { entries, get, stateOf, watch } from "../topics.js";
import { say, word } from "../words.js";
import { signalSymbol } from "./signals.js";
import { trains } from "./trains.js";
import { outline, way } from "./ways.js";

const SIGNALS = new Set(["signal", "distant", "shunting-signal", "derailer"]);
const GAP = [0, 17]; // from the toe, where the leg that is not set is interrupted
const ROOM = 0.31; // of the window's height, as in the style sheet
const MOST_WIDENED = 2;

/** A short station is drawn out lengthwise until it fills the window. */
function widened({ view: [x, y, width, height], pieces, joints }) {
  const fitting = (innerWidth - 90) / (innerHeight * ROOM) / (width / height);
  const factor = Math.min(Math.max(fitting, 1), MOST_WIDENED);
  const piece = ([name, each]) => [name, { ...each, left: each.left * factor, right: each.right * factor }];
  return {
    view: [x * factor, y, width * factor, height],
    pieces: Object.fromEntries(Object.entries(pieces).map(piece)),
    joints: joints.map((joint) => ({
      ...joint,
      path: joint.path.map(([along, down]) => [along * factor, down]),
    })),
  };
}

const level = ({ left, right, y }) => `M${left} ${y}H${right}`;

function rails({ pieces, joints }) {
  return path(
    "rail",
    [...Object.values(pieces).map(level), ...joints.map((joint) => outline(joint.path))].join(""),
  );
}

function routes(layout) {
  const layer = svg("g");
  watch(["routes", "guide route", "guide phase"], () => {
    const chosen = get("guide", "phase") === "set" && get("guide", "route");
    const lit = [...(chosen ? [[chosen, "chosen"]] : []), ...entries("routes")];
    refill(
      layer,
      lit.map(([route, standing]) =>
        svg("path", { class: `way ${standing}`, d: way(layout, route)?.d, "data-route": route }),
      ),
    );
  });
  return layer;
}

/** The legs of points, each as its corners from the toe outward. */
function legsOf(name, joints) {
  return joints.flatMap(({ ends, legs, path: corners }) => {
    const side = ends.indexOf(name);
    return side >= 0 && legs[side]
      ? [{ leg: legs[side], corners: side ? corners.toReversed() : corners }]
      : [];
  });
}

function blades(name, piece, joints) {
  const gaps = legsOf(name, joints).map(({ leg, corners: [[x, y], [toX, toY]] }) => {
    const along = (distance) => {
      const share = distance / Math.hypot(toX - x, toY - y);
      return [x + (toX - x) * share, y + (toY - y) * share];
    };
    return {
      leg,
      gap: path("gap", outline(GAP.map(along))),
      tongue: path("tongue", outline([[x, y], along(GAP[1] + 1)])),
    };
  });
  const element = svg(
    "g",
    { class: "blades" },
    gaps.map(({ gap }) => gap),
    gaps.map(({ tongue }) => tongue),
  );
  watch([`parts ${piece.part}`], () => {
    element.dataset.state = stateOf(piece.part) ?? "";
    for (const { leg, gap, tongue } of gaps) {
      gap.classList.toggle("open", stateOf(piece.part) !== leg);
      tongue.classList.toggle("closed", stateOf(piece.part) === leg);
    }
  });
  return element;
}

function occupation(name, piece, joints) {
  const section = installation.parts[piece.section];
  const legs = legsOf(name, joints);
  const element = svg("path", { class: "occupation", "data-part": piece.kind === "points" && section.name });
  watch([`parts ${section.name}`, `parts ${piece.part}`], () => {
    const set = legs.filter(({ leg }) => leg === stateOf(piece.part));
    element.setAttribute("d", level(piece) + set.map(({ corners }) => outline(corners.slice(0, 2))).join(""));
    element.classList.toggle("occupied", is(section, "occupied"));
  });
  return element;
}

function fitting(piece) {
  const part = installation.parts[piece.part];
  const half = (piece.right - piece.left) / 2;
  const facing = part?.pictures && path("facing", part.leftwards ? "M-8 0l7-4.5v9z" : "M8 0l-7-4.5v9z");
  const top = SIGNALS.has(piece.kind) ? 30 : 8;
  const element = group(
    piece.left + half,
    piece.y,
    { class: `piece ${piece.kind}`, "data-part": piece.part },
    part && [svg("title", {}, say(part.title)), rect("halo", -half, -top, 2 * half, top + 17, 5)],
    SIGNALS.has(piece.kind) && [facing, signalSymbol(part)],
    piece.kind === "contact" && circle("treadle", 0, 0, 4),
    text("label", 0, 14.5, piece.label),
  );
  if (part) {
    watch([`parts ${part.name}`], () => {
      element.dataset.state = stateOf(part.name) ?? "";
    });
  }
  return element;
}

/** On a diagram that scrolls, keep the chosen route in view, and then its train. */
function follow(scroller, drawing) {
  function centre({ x, y }) {
    const window = scroller.getBoundingClientRect();
    const [left, top] = [x - window.x - window.width / 2, y - window.y - window.height / 2];
    const beyond = (off, room) => off - Math.min(Math.max(off, -room / 4), room / 4);
    scroller.scrollBy(beyond(left, window.width), beyond(top, window.height));
  }
  let unseen = drawing; // at first, its middle
  watch(["guide route"], () =>
    queueMicrotask(() => {
      const chosen = (drawing.querySelector(".way.chosen") ?? unseen)?.getBoundingClientRect();
      unseen = null;
      if (chosen) centre({ x: chosen.x + chosen.width / 2, y: chosen.y + chosen.height / 2 });
    }),
  );
  return (head) => drawing.isConnected && centre(head.matrixTransform(drawing.getScreenCTM()));
}

export function diagram() {
  if (!installation.diagram) return null;
  const layout = widened(installation.diagram);
  const { view, pieces, joints } = layout;
  const named = Object.entries(pieces);
  const drawing = svg(
    "svg",
    { viewBox: view.join(" "), role: "img", "aria-label": word("Tracks") },
    rails(layout),
    named.filter(([, piece]) => piece.kind === "points").map(([name, piece]) => blades(name, piece, joints)),
    routes(layout),
    named.filter(([, piece]) => piece.section).map(([name, piece]) => occupation(name, piece, joints)),
    named.map(([, piece]) => fitting(piece)),
  );
  const scroller = html("div", { class: "scroller", tabindex: 0 }, drawing);
  function enlarge() {
    element.classList.toggle(
      "long",
      !element.matches(".enlarged") && scroller.scrollWidth > scroller.clientWidth,
    );
    zoom.setAttribute("aria-pressed", element.classList.toggle("enlarged"));
  }
  const zoom = button("⤢", enlarge, {
    "aria-label": word("More room for the track diagram"),
    "aria-pressed": "false",
  });
  const element = html("section", { id: "diagram" }, scroller, zoom);
  element.style.setProperty("--width", `${view[2]}px`);
  element.style.setProperty("--height", `${view[3]}px`);
  element.style.setProperty("--ratio", view[2] / view[3]);
  drawing.append(trains(layout, follow(scroller, drawing)));
  return element;
}
