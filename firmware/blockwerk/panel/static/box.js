// One signal box: its name, lines and alarms, and its apparatus on shelves.

import { latch } from "./demo.js";
import { button, html, refill } from "./dom.js";
import { toggleGroup, unfoldBox } from "./fit.js";
import { installation, offers, troubled } from "./installation.js";
import { logbook } from "./logbook.js";
import { normalising } from "./normalising.js";
import { command } from "./notice.js";
import { groupNames, shelves } from "./parts/shelves.js";
import { get, stateOf, watch } from "./topics.js";
import { say, sentence, word } from "./words.js";

const SELDOM = new Set(["lamps", "others"]);

const partsOf = (box) => Object.values(installation.parts).filter((part) => part.box === box);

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

/** Marks a tab while a bell behind it rings or its flap is down. */
function heeding(tab, parts) {
  const bells = parts.filter((part) => part.kind === "bell" || part.kind === "flap");
  const calling = (part) => ["ringing", "dropped"].includes(stateOf(part.name));
  watch(
    bells.map((part) => `parts ${part.name}`),
    () => tab.classList.toggle("rung", bells.some(calling)),
  );
  return tab;
}

function groupTabs(box, room) {
  const tab = ([group, name]) => {
    const names = [...room.querySelectorAll(`.tile[data-group="${group}"]`)].map((tile) => tile.dataset.part);
    const element = button(name, () => toggleGroup(box, element), {
      class: SELDOM.has(group) && "seldom",
      "data-group": group,
      "data-also": names.join(" "),
    });
    return names.length > 0 && heeding(element, group === "bells" ? partsOf(box) : []);
  };
  return html(
    "div",
    { class: "tabs groups" },
    Object.entries(groupNames(installation.boxes[box].electric)).map(tab),
  );
}

export function signalBox(box) {
  const parts = partsOf(box);
  const { electric } = installation.boxes[box];
  const room = html("div", { class: "room" }, shelves(parts, electric));
  const more = button("⋯", () => more.setAttribute("aria-expanded", more.ariaExpanded !== "true"), {
    class: "more",
    "aria-label": word("More"),
    "aria-expanded": "false",
  });
  const heading = html(
    "div",
    { class: "heading" },
    html("h2", {}, say(installation.boxes[box].label)),
    groupTabs(box, room),
    html("ul", { class: "lines" }, parts.filter((part) => part.kind === "line").map(lineLamp)),
    offers("staff") && latch(word("Simulated signalman"), "staffed", box, (on) => ({ do: "staff", box, on })),
    more,
    html("div", { class: "seldom-used" }, logbook(box), normalising(box)),
  );
  return html(
    "section",
    { class: electric ? "box electric" : "box", "data-box": box },
    html("div", { class: "top" }, heading, alarms(box)),
    html("div", { class: "inside" }, room, veil(box, room)),
  );
}

/** A tab for each box, which shows when one that is folded away is in trouble or being rung. */
export function boxTabs(boxes) {
  const tab = (box) => {
    const parts = partsOf(box);
    const element = button(say(installation.boxes[box].label), () => unfoldBox(box), {
      "data-tab": box,
      "data-also": parts.map((part) => part.name).join(" "),
    });
    watch([`boxes ${box}`], () => element.classList.toggle("troubled", troubled(box)));
    return heeding(element, parts);
  };
  return (
    boxes.length > 1 &&
    html("nav", { id: "box-tabs", class: "tabs", "aria-label": word("Boxes") }, boxes.map(tab))
  );
}
