// The round window, behind which a red and white sector swings about an axle at its side.

import { circle, group, path, svg } from "../dom.js";

const SWING = 31; // degrees to either side of half-way
let count = 0;

/** `show` takes how much of the red has come into view, from 0 to 1; or null if that is not known. */
export function disc(x, y, scale = 1) {
  // Each has a clip of its own: Firefox misplaces one that lies outside a zoomed element.
  const id = `window-${++count}`;
  const sector = svg("g", { class: "sector" }, path("white", "M0 0H60V-60H0z"), path("red", "M0 0H60V60H0z"));
  const element = group(
    x,
    y,
    { class: "disc" },
    svg(
      "g",
      { transform: `scale(${scale})` },
      circle("bezel", 0, 0, 19.5),
      circle("dark", 0, 0, 16),
      svg("clipPath", { id }, circle("", 0, 0, 15)),
      svg("g", { "clip-path": `url(#${id})` }, group(-31, 0, {}, sector)),
      circle("glass", 0, 0, 15.5),
    ),
  );
  function show(red) {
    element.dataset.colour = red === null ? "" : ({ 0: "white", 1: "red" }[red] ?? "mixed");
    if (red !== null) sector.style.transform = `rotate(${SWING * (1 - 2 * red)}deg)`;
  }
  return { element, show };
}
