// The track diagram in its frame.

import { button, html } from "../dom.js";
import { installation } from "../installation.js";
import { played } from "../story.js";
import { say, word } from "../words.js";
import { light } from "./lights.js";
import { build } from "./plan.js";
import { trains } from "./trains.js";
import { viewport } from "./viewport.js";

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
  light(drawing);
  trains(drawing.querySelector(".trains"));
  drawing.querySelector(".trains").append(...played());
  return element;
}
