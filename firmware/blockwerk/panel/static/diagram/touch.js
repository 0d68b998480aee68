// Works the diagram: a signal and then a destination choose a route, and points and signals say what holds them.

import { svg } from "../dom.js";
import { installation } from "../installation.js";
import { command, tell } from "../notice.js";
import { drop, goals, narrow, picked, startAt } from "../picking.js";
import { watch } from "../topics.js";
import { say } from "../words.js";
import { wayOf } from "./lights.js";

const NEAR = 24; // pixels by which a finger may miss

async function askWhy(part) {
  const reply = await command({ do: "why", part });
  if (reply) tell(say(reply.text), "hint", reply.holders);
}

function nearest(elements, { clientX, clientY }) {
  const away = (element) => {
    const { x, y, width, height } = element.querySelector(".halo").getBoundingClientRect();
    return Math.hypot(x + width / 2 - clientX, y + height / 2 - clientY);
  };
  return [...elements].filter((each) => away(each) < NEAR).sort((a, b) => away(a) - away(b))[0];
}

function touched(drawing, event) {
  const hit = event.target.closest(".piece");
  if (hit?.matches(".goal, .signal")) return hit;
  return (
    nearest(drawing.querySelectorAll(".goal"), event) ??
    hit ??
    nearest(drawing.querySelectorAll(".piece"), event)
  );
}

export function touch(drawing) {
  drawing.addEventListener("click", (event) => {
    const { stretch, part } = touched(drawing, event)?.dataset ?? {};
    if (narrow(stretch)) return;
    const again = picked()?.touched.includes(stretch);
    if (again || !startAt(stretch)) drop();
    if (again || !part) tell("");
    else askWhy(part);
  });
  drawing.addEventListener("keydown", (event) => event.key === "Escape" && drop());

  const offered = svg("path", { class: "way offered" });
  drawing.querySelector(".lights").prepend(offered);
  watch(["picking"], () => {
    const { touched = [], routes = [] } = picked() ?? {};
    const wanted = goals();
    offered.setAttribute("d", routes.map((route) => wayOf(route).d).join(""));
    for (const { classList, dataset } of drawing.querySelectorAll(".piece")) {
      classList.toggle("picked", touched.includes(dataset.stretch));
      classList.toggle("goal", wanted.includes(dataset.stretch));
    }
  });
}

/** An electric desk has a key wherever a route begins or ends. */
export function fitKeys(drawing) {
  const routes = Object.values(installation.routes).filter(({ box }) => installation.boxes[box].electric);
  const keys = new Set(routes.flatMap(({ signals, way }) => [...signals, way.at(-1)]));
  for (const piece of drawing.querySelectorAll(".piece")) {
    const cx = piece.matches(".signal")
      ? -13 * Math.sign(piece.querySelector(".facing")?.dataset.heading ?? 1)
      : 0;
    if (keys.has(piece.dataset.stretch)) piece.append(svg("circle", { class: "desk-key", cx, r: 5.5 }));
  }
}
