// The track diagram in its frame.

import { button, html } from "../dom.js";
import { installation } from "../installation.js";
import { picked } from "../picking.js";
import { played } from "../story.js";
import { get, watch } from "../topics.js";
import { say, word } from "../words.js";
import { light, wayOf } from "./lights.js";
import { build } from "./plan.js";
import { fitKeys, touch } from "./touch.js";
import { trains } from "./trains.js";
import { viewport } from "./viewport.js";

const LEGIBLE = 0.45; // the least scale at which labels can be read
const CLOSE = 1.1;
const AROUND = 50;

/** Where the whole is too small to read, or a way lies out of sight, move to the ways in question. */
function follow(camera) {
  let before = "";
  watch(["picking", "guide route", "guide phase"], () => {
    const chosen = get("guide", "phase") !== "done" && get("guide", "route");
    const routes = picked()?.routes ?? (chosen ? [chosen] : []);
    if (before === routes.join()) return;
    before = routes.join();
    const corners = routes.flatMap((route) => wayOf(route)?.corners ?? []);
    if (!corners.length) {
      camera.relax();
      return;
    }
    const [xs, ys] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
    const [x, y] = [Math.min(...xs) - AROUND, Math.min(...ys) - AROUND];
    camera.offer([x, y, Math.max(...xs) + AROUND - x, Math.max(...ys) + AROUND - y], LEGIBLE, CLOSE);
  });
}

export function diagram() {
  if (!installation.diagram) return null;
  const { picture, view } = installation.diagram;
  const drawing = build(picture, say);
  drawing.setAttribute("aria-label", word("Tracks"));
  drawing.setAttribute("tabindex", 0);
  const glass = html("div", { class: "glass-pane" }, drawing);
  const camera = viewport(drawing, view);
  const tool = (sign, label, act) => button(sign, act, { "aria-label": label, title: label });
  const tools = html(
    "div",
    { class: "tools" },
    tool("+", word("Zoom in"), () => camera.zoom(1.6)),
    tool("−", word("Zoom out"), () => camera.zoom(1 / 1.6)),
    tool("⤢", word("Show the whole diagram"), () => camera.show()),
  );
  const element = html("section", { id: "diagram" }, glass, tools);
  element.style.setProperty("--height", `${view[3]}px`);
  element.style.setProperty("--ratio", view[2] / view[3]);
  if (installation.attached.some((box) => installation.boxes[box].electric)) {
    element.classList.add("illuminated");
    fitKeys(drawing);
  }
  light(drawing);
  touch(drawing);
  follow(camera);
  trains(drawing.querySelector(".trains"));
  drawing.querySelector(".trains").append(...played());
  return element;
}
