// A scenario that the demo plays: its narration, and on the diagram its trains and their accident.

import { latch } from "./demo.js";
import { way } from "./diagram/plan.js";
import { html, path, refill, svg } from "./dom.js";
import { installation } from "./installation.js";
import { entries, get, watch } from "./topics.js";
import { say, sentence, word } from "./words.js";

const VEHICLE = 24;
const COUPLING = 3;

/** For the number of a passage with how far into it. */
function along({ ends }, at) {
  const [start, end] = [ends[Math.floor(at) - 1] ?? 0, ends[Math.floor(at)]];
  return start + (at % 1) * (end - start);
}

function dash(classes, line, from, length) {
  const element = path(classes, line.d);
  element.style.strokeDasharray = `${Math.max(length, 1)} 99999`;
  element.style.strokeDashoffset = -from;
  return element;
}

/** It covers just what it stands on, since that decides what befalls it. */
function train({ name, passages, place, tail }) {
  const line = way(installation.diagram, passages);
  const head = along(line, place);
  const length = Math.max(head - along(line, tail), VEHICLE / 2);
  const count = Math.max(1, Math.round(length / VEHICLE));
  const vehicles = Array.from({ length: count }, (_, n) => {
    const [kind, from] = [n ? "wagon" : "engine", head - ((n + 1) * length) / count + COUPLING];
    const long = length / count - COUPLING;
    return [dash(`body ${kind}`, line, from, long), dash(`roof ${kind}`, line, from + 2, long - 4)];
  });
  const { x, y } = vehicles[0][0].getPointAtLength(head - length / 2);
  const label = svg("text", { class: "name", x, y: y - 9 }, name);
  return svg("g", { class: "train", "data-train": name }, vehicles, label);
}

function accident({ at, how_far: far, text }) {
  const line = way(installation.diagram, [at]);
  const { x, y } = path("", line.d).getPointAtLength(far * line.ends[0]);
  return svg("circle", { class: "accident", cx: x, cy: y, r: 20 }, svg("title", {}, say(text)));
}

export function played() {
  const [trains, mark] = [svg("g"), svg("g")];
  watch(["played"], () => refill(trains, ...entries("played").map(([, each]) => train(each))));
  watch(["story accident"], () => {
    const happened = get("story", "accident");
    refill(mark, happened && accident(happened));
  });
  return [trains, mark];
}

export function story() {
  const words = html("p", { role: "status" });
  const pause = latch(word("Pause"), "story", "paused", (on) => ({ do: "pause", on }));
  const element = html("section", { id: "story" }, pause, words);
  watch(["story"], () => {
    const [step, happened, ending] = ["step", "accident", "ending"].map((name) => get("story", name));
    element.hidden = !get("story", "file");
    pause.disabled = Boolean(ending);
    refill(
      words,
      html("span", {}, get("story", "words") ?? get("story", "file")),
      step && html("code", {}, step),
      happened && html("strong", {}, word("Accident: {}", say(happened.text))),
      ending && html("em", {}, sentence(say(ending))),
    );
  });
  return element;
}
