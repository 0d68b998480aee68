// One signal box: its name, lines and alarms, and its apparatus on shelves.

import { latch } from "./demo.js";
import { button, html, refill } from "./dom.js";
import { installation, offers } from "./installation.js";
import { logbook } from "./logbook.js";
import { normalising } from "./normalising.js";
import { command } from "./notice.js";
import { shelves } from "./parts/shelves.js";
import { get, stateOf, watch } from "./topics.js";
import { say, sentence, word } from "./words.js";

const LEAST_WIDTH = 460;
const MARGINS = 30;

function lineLamp(part) {
  const element = html("li", { "data-part": part.name }, say(installation.boxes[part.neighbour].label));
  watch([`parts ${part.name}`], () => {
    element.dataset.state = stateOf(part.name) ?? "";
    element.title = sentence(say(part.states[stateOf(part.name)]));
  });
  return element;
}

function alarms(box) {
  const list = html("ul", { class: "alarms", "aria-live": "assertive" });
  const confirm = () => button(word("Confirm the position"), () => command({ do: "confirm", box }));
  const vouched = (name) => name === `${box}.position` || name.endsWith(".bus.watch");
  const line = ([name, text]) => html("li", {}, sentence(say(text)), vouched(name) && confirm());
  watch([`boxes ${box}`], () => refill(list, Object.entries(get("boxes", box)?.alarms ?? {}).map(line)));
  return list;
}

function veil(box, room) {
  const element = html("div", { class: "veil" });
  watch([`boxes ${box}`, `unpowered ${box}`], () => {
    const { live, reason } = get("boxes", box) ?? {};
    element.hidden = Boolean(live);
    room.inert = !live;
    const content = get("unpowered", box)
      ? [
          html("strong", {}, word("No power")),
          button(word("Switch on"), () => command({ do: "power", box, on: true })),
        ]
      : [html("strong", {}, word("No connection")), sentence(say(reason))];
    refill(element, html("p", {}, content));
  });
  return element;
}

export function signalBox(box) {
  const parts = Object.values(installation.parts).filter((part) => part.box === box);
  const room = html("div", { class: "room" }, shelves(parts));
  const heading = html(
    "div",
    { class: "heading" },
    html("h2", {}, say(installation.boxes[box].label)),
    html("ul", { class: "lines" }, parts.filter((part) => part.kind === "line").map(lineLamp)),
    offers("staff") && latch(word("Simulated signalman"), "staffed", box, (on) => ({ do: "staff", box, on })),
    logbook(box),
    normalising(box),
  );
  const element = html(
    "section",
    { class: "box", "data-box": box },
    html("div", { class: "top" }, heading, alarms(box)),
    html("div", { class: "inside" }, room, veil(box, room)),
  );
  // A box asks for room for its widest shelf, and shares what is left of the row in proportion.
  const width = (shelf) => [...shelf.children].reduce((sum, tile) => sum + tile.width.baseVal.value, 0);
  const wanted = Math.max(LEAST_WIDTH, ...[...room.querySelectorAll(".shelf")].map(width)) + MARGINS;
  element.style.flex = `${wanted} 1 ${wanted}px`;
  return element;
}
