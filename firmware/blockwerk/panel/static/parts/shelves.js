// Decides how each kind of part is drawn, and where in the box it stands.

import { html } from "../dom.js";
import { installation } from "../installation.js";
import { word } from "../words.js";
import { bell } from "./bell.js";
import { counter } from "./counter.js";
import { crank } from "./crank.js";
import { field } from "./field.js";
import { indicator, lamp, repeater } from "./indicators.js";
import { bellKey, key, pointsKey } from "./keys.js";
import { handle, keyLock, lever, selector, turnSwitch } from "./levers.js";

// In the order in which they stand on their shelf.
const KINDS = {
  field: ["instrument", field],
  "route-lock": ["instrument", field],
  "bell-key": ["instrument", bellKey],
  crank: ["instrument", crank],
  bell: ["wall", bell],
  counter: ["wall", counter],
  window: ["lamps", indicator],
  "repetition-lock": ["lamps", indicator],
  lamp: ["lamps", lamp],
  sensor: ["lamps", lamp],
  section: ["lamps", lamp],
  contact: ["lamps", lamp],
  signal: ["lamps", repeater],
  distant: ["lamps", repeater],
  "shunting-signal": ["lamps", repeater],
  derailer: ["lamps", repeater],
  lever: [],
  "key-lock": ["desk", keyLock],
  points: ["desk", pointsKey],
  key: ["desk", key],
};
const JOBS = ["points", "shunting", "consents", "others", "route", "signal"];

const further = (lever) => lever.positions.length - 1;

export function isSwitch(lever) {
  return lever.electric || lever.in_turn || further(lever) > 2;
}

function placing(part) {
  if (part.kind !== "lever") return KINDS[part.kind];
  if (isSwitch(part)) return ["desk", further(part) > 1 ? selector : turnSwitch];
  return ["frame", further(part) > 1 ? handle : lever];
}

/** Each job with its name, the most used first. */
export function groupNames(electric) {
  return {
    route: electric ? word("Route switches") : word("Routes"),
    signal: word("Signals"),
    points: word("Points"),
    consents: word("Consents"),
    block: word("Block fields"),
    shunting: word("Shunting"),
    bells: word("Bells"),
    windows: word("Indicators"),
    lamps: word("Lamps"),
    others: word("Other"),
  };
}

export function shelves(parts, electric) {
  const pieces = Object.values(installation.diagram?.pieces ?? {});
  const onDiagram = new Set(pieces.flatMap((piece) => [piece.part, piece.section]));
  const repeats = (part) => part.job !== "points" && onDiagram.has(part.name);
  const rank = (part) =>
    JOBS.indexOf(JOBS.includes(part.group) ? part.group : "consents") * 100 +
    Object.keys(KINDS).indexOf(part.kind);
  const shown = parts.filter((part) => part.kind in KINDS && !part.inner && !repeats(part));
  const tiles = { instrument: [], wall: [], lamps: [], desk: [], frame: [] };
  for (const part of shown.sort((a, b) => rank(a) - rank(b))) {
    const [name, draw] = placing(part);
    const tile = draw(part, tiles[name].length);
    tile.dataset.group = part.group;
    tile.classList.toggle("first", (tiles[name].at(-1) ?? tile).dataset.group !== part.group);
    tiles[name].push(tile);
  }
  const shelf = (name, own = tiles[name], legend = null) =>
    own.length > 0 && html("div", { class: `shelf ${name}`, "data-legend": legend }, own);
  const panels = ([group, legend]) =>
    shelf(
      "desk",
      tiles.desk.filter((tile) => tile.dataset.group === group),
      legend,
    );
  const desk = electric ? Object.entries(groupNames(true)).map(panels) : shelf("desk");
  return [
    html(
      "div",
      { class: "upper" },
      desk,
      ["instrument", "wall", "lamps"].map((name) => shelf(name)),
    ),
    shelf("frame"),
  ];
}
