// Signals as small pictures that stand on the origin. The style sheet moves their arms and discs.

import { circle, group, path, rect, svg } from "../dom.js";
import { stateOf, watch } from "../topics.js";
import { say, sentence } from "../words.js";

function arm(output, y) {
  const blade = [
    rect("blade", -3, -2, 16, 4),
    rect("blade-stripe", -2, -0.6, 12, 1.2),
    circle("blade", 14, 0, 3.4),
  ];
  return group(
    -5,
    y,
    {},
    svg("g", { class: `arm ${output}`, "data-output": output }, blade, circle("blade-stripe", 14, 0, 1.5)),
  );
}

function lamps(places) {
  return Object.entries(places).map(([output, [x, y]]) => {
    const lamp = circle(`lamp ${output.replace("-2", "")}`, x, y, 2.9);
    lamp.dataset.output = output;
    return lamp;
  });
}

const uses = (part, output) => Object.values(part.pictures).some((outputs) => outputs.includes(output));

const FORMS = {
  semaphore: (part) => [
    path("mast", "M-5 0V-25"),
    uses(part, "arm-2") && arm("arm-2", -10),
    arm("arm-1", -22),
  ],
  disc: (part) => [
    path("mast", "M0 0V-17"),
    group(
      0,
      -17,
      {},
      svg(
        "g",
        { class: "plate-disc", "data-output": "disc" },
        circle(part.kind === "distant" ? "warning" : "blade", 0, 0, 7),
        circle("blade-stripe", 0, 0, 2),
      ),
    ),
  ],
  light: (part) => [
    path("mast", "M0 0V-8"),
    rect("shield", -5.5, -32, 11, 26, 5.5),
    lamps({
      green: [0, -26.5],
      red: [0, -19],
      orange: [0, -11.5],
      ...(uses(part, "green-2") && { "green-2": [0, -11.5] }),
    }),
  ],
  "distant-light": () => [
    path("mast", "M0 0V-7"),
    rect("shield", -9, -25, 18, 19, 3),
    lamps({ orange: [-4.3, -20.5], "orange-2": [4.3, -20.5], green: [-4.3, -10.5], "green-2": [4.3, -14] }),
  ],
  "shunting-signal": () => [
    path("mast", "M0 0V-4"),
    rect("shield", -6.5, -17, 13, 13, 2),
    path("bar allowed", "M0-14.5v8"),
    path("bar forbidden", "M-3.5-14l7 7M3.5-14l-7 7"),
  ],
  derailer: () => [svg("g", { class: "shoe" }, path("blade", "M-6 4L5-9V4z"))],
};

export function signalSymbol(part) {
  const title = svg("title");
  const element = svg("g", { class: "symbol" }, title, FORMS[part.form ?? part.kind](part));
  if (part.leftwards && part.form === "semaphore") element.setAttribute("transform", "scale(-1 1)");
  watch([`parts ${part.name}`], () => {
    const state = stateOf(part.name);
    element.dataset.state = state ?? "";
    title.textContent = sentence(say(part.states[state] ?? part.title));
    for (const moving of element.querySelectorAll("[data-output]")) {
      moving.classList.toggle("on", Boolean(part.pictures[state]?.includes(moving.dataset.output)));
    }
  });
  return element;
}
