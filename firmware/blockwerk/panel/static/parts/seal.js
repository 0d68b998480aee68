// The lead seal on its thread. A click breaks or renews it.

import { circle, group, path } from "../dom.js";
import { child } from "../installation.js";
import { command } from "../notice.js";
import { stateOf, watch } from "../topics.js";
import { say, word } from "../words.js";
import { clicked } from "./tile.js";

export function seal(part, x, y) {
  const own = child(part, "seal");
  if (!own) return null;
  const broken = () => stateOf(own.name) === "unsealed";
  const control = clicked(
    word("Seal of {}", say(part.title)),
    [-11, -8, 22, 34],
    () => command({ do: "seal", part: part.name, broken: !broken() }),
    circle("screw-head", 0, 0, 3),
    path("thread whole", "M0 0C-6 5-4 10 0 14C4 10 6 5 0 0"),
    path("thread torn", "M0 0C-3 3-6 4-6 9M0 0C3 3 5 5 7 6"),
    circle("lead whole", 0, 17, 5),
    path("stamp whole", "M-2.5 17h5M0 14.5v5"),
  );
  const element = group(x, y, { class: "seal", "data-part": own.name }, control);
  watch([`parts ${own.name}`], () => {
    element.dataset.state = stateOf(own.name) ?? "";
    control.setAttribute("aria-pressed", broken());
  });
  return element;
}
