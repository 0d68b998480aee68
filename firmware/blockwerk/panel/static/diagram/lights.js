// What changes on the diagram: the lie of points, signals, lit ways and occupied sections.

import { refill, svg } from "../dom.js";
import { installation, is } from "../installation.js";
import { entries, get, stateOf, watch } from "../topics.js";
import { say } from "../words.js";
import { across, outline, way } from "./plan.js";
import { animate } from "./signals.js";

export const wayOf = (route) => way(installation.diagram, installation.routes[route].passages);

const drives = ({ lies }) => Object.values(lies).flatMap(Object.keys);
const watched = (parts) => parts.map((part) => `parts ${part}`);

/** The passages over a piece that its points are set for, each as "entry exit". */
function setFor({ lies }) {
  const lying = ([part, side]) => stateOf(part) === side;
  return Object.keys(lies).filter((passage) => Object.entries(lies[passage]).every(lying));
}

function blades(element, piece) {
  watch(watched(drives(piece)), () => {
    const states = drives(piece).map(stateOf);
    element.classList.toggle(
      "loose",
      states.some((state) => /^(to-|stuck|trailed)/.test(state)),
    );
    for (const tongue of element.querySelectorAll(".tongue")) {
      tongue.classList.toggle("open", !setFor(piece).includes(tongue.dataset.passage));
    }
  });
}

function fitting(element, part) {
  element.prepend(svg("title", {}, say(part.title)));
  const symbol = element.querySelector(".symbol");
  if (symbol) animate(symbol, part);
  watch([`parts ${part.name}`], () => {
    element.dataset.state = stateOf(part.name) ?? "";
  });
}

function ways() {
  const layer = svg("g");
  watch(["routes", "guide route", "guide phase"], () => {
    const chosen = get("guide", "phase") === "set" && get("guide", "route");
    const lit = [...(chosen ? [[chosen, "chosen"]] : []), ...entries("routes")];
    refill(
      layer,
      lit.map(([route, standing]) =>
        svg("path", { class: `way ${standing}`, d: wayOf(route)?.d, "data-route": route }),
      ),
    );
  });
  return layer;
}

function occupation(name, piece) {
  const section = installation.parts[piece.section];
  const element = svg("path", { class: "occupation", "data-part": piece.kind !== "section" && section.name });
  watch(watched([section.name, ...drives(piece)]), () => {
    const passages = setFor(piece).length ? setFor(piece) : Object.keys(piece.lies);
    const lines = passages.map((passage) => across(installation.diagram, [name, ...passage.split(" ")]));
    element.setAttribute("d", lines.map(outline).join(""));
    element.classList.toggle("occupied", is(section, "occupied"));
    element.classList.toggle("unseen", is(section, "dark"));
  });
  return element;
}

export function light(drawing) {
  const { pieces } = installation.diagram;
  for (const element of drawing.querySelectorAll(".blades")) blades(element, pieces[element.dataset.stretch]);
  for (const element of drawing.querySelectorAll(".piece[data-part]")) {
    fitting(element, installation.parts[element.dataset.part]);
  }
  for (const crossing of drawing.querySelectorAll(".level-crossing")) {
    const { stretch } = crossing.dataset;
    watch([`barriers ${stretch}`], () => crossing.classList.toggle("open", !get("barriers", stretch)));
  }
  const sections = Object.entries(pieces).filter(([, piece]) => piece.section);
  refill(
    drawing.querySelector(".lights"),
    ways(),
    sections.map(([name, piece]) => occupation(name, piece)),
  );
}
