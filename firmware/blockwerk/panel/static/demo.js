// What only the demo can do: trains, faults, and saving it all as a scenario.

import { dialog } from "./dialog.js";
import { button, html, refill } from "./dom.js";
import { installation } from "./installation.js";
import { command } from "./notice.js";
import { entries, get, watch } from "./topics.js";
import { language, say, word } from "./words.js";

const WATCHERS = new Set(["contact", "section", "sensor"]);

export function routeName(name) {
  const { label, title } = installation.routes[name];
  return label ? `${say(label)} (${say(title)})` : say(title);
}

/** A button that stays down while a topic has a name in it. */
export function latch(label, topic, name, toggled) {
  const element = button(label, () => command(toggled(!get(topic, name))), {
    "data-latch": `${topic} ${name}`,
  });
  watch([`${topic} ${name}`], () => element.setAttribute("aria-pressed", Boolean(get(topic, name))));
  return element;
}

async function save() {
  const reply = await command({ do: "scenario" });
  if (!reply) return;
  const href = URL.createObjectURL(new Blob([reply.scenario], { type: "text/plain" }));
  html("a", { href, download: `${installation.name}.scenario` }).click();
  URL.revokeObjectURL(href);
}

function trains(close) {
  const list = html("div");
  const give = (values) => () => {
    close();
    command(values);
  };
  const offer = ([route]) =>
    html(
      "div",
      { class: "row" },
      button(word("Send a train: {}", routeName(route)), give({ do: "train", route })),
      button(word("…and lose a wagon"), give({ do: "train", route, lose_wagon: true })),
    );
  watch(["routes"], () => {
    const clear = entries("routes").filter(([, standing]) => standing === "clear");
    refill(list, clear.length ? clear.map(offer) : html("p", {}, word("No route is clear for a train.")));
  });
  const shunt = [
    button(word("Fetch the lost wagon"), give({ do: "fetch" })),
    button(word("Lift standing vehicles off the rails"), give({ do: "lift" })),
  ];
  return [list, html("div", { class: "row" }, shunt)];
}

/** The English has the full name, as a scenario would. */
function called(name) {
  const part = installation.parts[name];
  return language === "en" || !part ? name : `${say(installation.boxes[part.box].label)}: ${say(part.title)}`;
}

function faults() {
  const inputs = Object.values(installation.parts).filter((part) => WATCHERS.has(part.kind));
  if (!inputs.length) return null;
  const choice = html(
    "select",
    { "aria-label": word("Contacts and detectors") },
    inputs.map((part) => html("option", { value: part.name }, called(part.name))),
  );
  const cause = (fault, label) => button(label, () => command({ do: "fault", input: choice.value, fault }));
  const repair = ([input]) =>
    button(word("Repair {}", called(input)), () => command({ do: "fault", input, fault: "repair" }));
  const standing = html("div", { class: "row" });
  watch(["faults"], () => refill(standing, entries("faults").map(repair)));
  return [
    html("h3", {}, word("Contacts and detectors")),
    html("div", { class: "row" }, choice, cause("fail", word("Stuck off")), cause("jam", word("Stuck on"))),
    standing,
  ];
}

export function demoDialog() {
  const label = (box) => say(installation.boxes[box].label);
  const lines = Object.values(installation.parts)
    .filter((part) => part.kind === "line" && part.box < part.neighbour)
    .map(({ box, neighbour: to }) =>
      latch(`${label(box)} – ${label(to)}`, "cut", `${box} ${to}`, (cut) => ({ do: "line", box, to, cut })),
    );
  const supplies = installation.attached.map((box) =>
    latch(label(box), "unpowered", box, (off) => ({ do: "power", box, on: !off })),
  );
  const element = dialog(
    word("Trains and faults"),
    html("h3", {}, word("Trains")),
    trains(() => element.close()),
    lines.length > 0 && [html("h3", {}, word("Cut a line")), html("div", { class: "row harm" }, lines)],
    html("h3", {}, word("Pull the power")),
    html("div", { class: "row harm" }, supplies),
    faults(),
    html("div", { class: "row last" }, button(word("Save as a scenario"), save)),
  );
  return element;
}
