// Decides how each kind of part is drawn, and where in the box it stands.

import { html } from "../dom.js";
import { installation } from "../installation.js";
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
const JOBS = ["points", "shunting", undefined, "route", "signal"];

const further = (lever) => lever.positions.length - 1;

export function isSwitch(lever) {
  return lever.electric || lever.in_turn || further(lever) > 2;
}

function placing(part) {
  if (part.kind !== "lever") return KINDS[part.kind];
  if (isSwitch(part)) return ["desk", further(part) > 1 ? selector : turnSwitch];
  return ["frame", further(part) > 1 ? handle : lever];
}

export function shelves(parts) {
  const pieces = Object.values(installation.diagram?.pieces ?? {});
  const onDiagram = new Set(
    pieces.flatMap((piece) => [piece.kind !== "points" && piece.part, piece.section]),
  );
  // Numbered levers come in the order of their numbers, and keep it whatever they work.
  const rank = (part) =>
    part.numbered ? -2 : Object.keys(KINDS).indexOf(part.kind) * JOBS.length + JOBS.indexOf(part.job);
  const shown = parts.filter((part) => part.kind in KINDS && !part.inner && !onDiagram.has(part.name));
  const tiles = { instrument: [], wall: [], lamps: [], desk: [], frame: [] };
  for (const part of shown.sort((a, b) => rank(a) - rank(b))) {
    const [name, draw] = placing(part);
    tiles[name].push(draw(part, tiles[name].length));
  }
  const shelf = (name) => tiles[name].length > 0 && html("div", { class: `shelf ${name}` }, tiles[name]);
  return [
    html("div", { class: "upper" }, ["desk", "instrument", "wall", "lamps"].map(shelf)),
    shelf("frame"),
  ];
}
