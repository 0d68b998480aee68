// The axle counter: each hand steps once for an axle, and they meet when the whole train is through.

import { circle, group, path, svg, text } from "../dom.js";
import { get } from "../topics.js";
import { word } from "../words.js";
import { inscription, plate, tile } from "./tile.js";

const DIVISIONS = 40;

function dial() {
  return Array.from({ length: DIVISIONS }, (_, n) => {
    const turn = (2 * Math.PI * n) / DIVISIONS;
    const at = (radius) => [radius * Math.sin(turn), -radius * Math.cos(turn)];
    const [x, y] = at(23);
    return [
      path("tick", `M${at(n % 5 ? 35 : 32)}L${at(38)}`),
      n % 10 === 0 && text("figure", x, y + 3.5, String(n)),
    ];
  });
}

export function counter(part) {
  const name = plate(part.labelled ? inscription(part) : word("Achsenzähler"), 98, 90);
  const hands = {
    second: svg("g", { class: "hand second" }, path("", "M-1.5 8V-20L-5-23 0-35 5-23 1.5-20V8z")),
    first: svg("g", { class: "hand first" }, path("", "M-2 10L0-36 2 10z")),
  };
  const face = [circle("bezel", 0, 0, 45), circle("face", 0, 0, 40), dial(), Object.values(hands)];
  const show = () => {
    for (const [which, hand] of Object.entries(hands)) {
      hand.style.transform = `rotate(${((get("parts", part.name)?.[which] ?? 0) * 360) / DIVISIONS}deg)`;
    }
  };
  return tile(
    part,
    name.width,
    128,
    [group(0, 48, {}, face, circle("screw-head", 0, 0, 3.5)), name.element],
    show,
  );
}
