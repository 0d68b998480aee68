// The demo's trains: each vehicle is one dash of a stroke along the way.

import { path, svg } from "../dom.js";
import { entries, watch } from "../topics.js";
import { wayOf } from "./lights.js";

const VEHICLE = 21;
const COUPLING = 3;

function vehicles(train) {
  const line = wayOf(train.route);
  const strokes = Array.from({ length: train.vehicles }, (_, n) => {
    const kind = n === 0 && !train.lost ? "engine" : "wagon";
    return [path(`body ${kind}`, line?.d), path(`roof ${kind}`, line?.d)];
  });
  return { line, strokes, element: svg("g", { class: "train", "data-route": train.route }, strokes) };
}

function place({ line, strokes }, at) {
  const [start, end] = [line.ends[Math.floor(at) - 1] ?? 0, line.ends[Math.floor(at)]];
  const head = start + (at % 1) * (end - start);
  for (const [n, [body, roof]] of strokes.entries()) {
    const tail = head - VEHICLE - n * (VEHICLE + COUPLING);
    body.style.strokeDashoffset = -tail;
    roof.style.strokeDashoffset = -tail - 3;
  }
}

export function trains(layer) {
  const drawn = new Map();
  watch(["trains"], () => {
    const now = new Map(
      entries("trains").map(([name, train]) => [`${name} ${train.route} ${train.vehicles}`, train]),
    );
    for (const [key, { element }] of drawn) {
      if (now.has(key)) continue;
      element.remove();
      drawn.delete(key);
    }
    for (const [key, train] of now) {
      if (!drawn.has(key)) drawn.set(key, vehicles(train));
      const drawing = drawn.get(key);
      if (!drawing.line || drawing.place === train.place) continue;
      drawing.place = train.place;
      place(drawing, train.place);
      if (!drawing.element.parentNode) layer.append(drawing.element);
    }
  });
}
