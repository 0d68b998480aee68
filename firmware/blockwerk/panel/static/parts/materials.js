// Brass, steel, glass and the hatching that tells red from white: defined once for all drawings.

import { path, rect, svg } from "../dom.js";

function stops(colours) {
  return colours.map((colour, n) => svg("stop", { offset: n / (colours.length - 1), "stop-color": colour }));
}

function linear(id, across, ...colours) {
  return svg("linearGradient", { id, x2: across ? 1 : 0.25, y2: across ? 0 : 1 }, stops(colours));
}

function radial(id, ...colours) {
  return svg("radialGradient", { id, cx: 0.36, cy: 0.3, r: 0.8 }, stops(colours));
}

export function materials() {
  const hatching = {
    id: "red",
    width: 5,
    height: 5,
    patternUnits: "userSpaceOnUse",
    patternTransform: "rotate(45)",
  };
  return svg(
    "svg",
    { id: "materials", "aria-hidden": true },
    linear("brass", false, "#f3dd9a", "#d9b662", "#c29c47"),
    linear("brass-rod", true, "#7d5f22", "#f7e6ae", "#c9a24c", "#6d511a"),
    linear("steel", true, "#565c60", "#eef1f2", "#a3aaae", "#484d51"),
    linear("iron", true, "#15181a", "#555c61", "#2c3134", "#111315"),
    linear("wood", true, "#4b2c15", "#96602f", "#6d4220", "#3c220f"),
    linear("round", true, "#0007", "#fff5", "#0000", "#0008"),
    radial("dome", "#fff6d2", "#d7b25a", "#8c6a25", "#5a4213"),
    radial("bakelite", "#7c7873", "#26231f", "#0b0a09"),
    radial("glass", "#fff8", "#fff0", "#0000", "#0006"),
    radial("glow", "#fffdf0", "#ffe27a", "#f0a921"),
    svg("pattern", hatching, rect("red-ground", 0, 0, 5, 5), path("red-hatch", "M2.5 0v5")),
  );
}
