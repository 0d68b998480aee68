// What the prover has said, and its counterexample played on the plan.

import { way } from "../diagram/plan.js";
import { button, circle, html, refill, svg } from "../dom.js";
import { say, word } from "../words.js";
import { ask, inTurn, pieces, set, state, watch } from "./state.js";

const STEP = 700;
const PICTURE = 45;
let playing = 0;

export async function prove() {
  const proof = { busy: true };
  await inTurn(() => set({ proof }));
  const reply = await ask("prove");
  if (state.proof === proof) set({ proof: reply });
}

function train({ passages, tail, head }) {
  const { d, ends } = way(state.station.diagram, passages);
  const along = (place) => {
    const leg = Math.min(Math.floor(place), ends.length - 1);
    return (ends[leg - 1] ?? 0) + (place - leg) * (ends[leg] - (ends[leg - 1] ?? 0));
  };
  const from = Math.max(0, Math.min(along(tail), along(head) - 24));
  return svg("path", {
    class: "train",
    d,
    "stroke-dasharray": `${along(head) - from} 99999`,
    "stroke-dashoffset": -from,
  });
}

function trackside(proceed, lying) {
  const plan = document.querySelector("#board .plan");
  for (const signal of plan?.querySelectorAll(".piece.signal") ?? []) {
    const clear = proceed.includes(signal.dataset.stretch);
    signal.classList.toggle("proceed", clear);
    for (const output of signal.querySelectorAll("[data-output]")) {
      const name = output.dataset.output;
      output.classList.toggle("on", clear ? ["arm-1", "green", "disc"].includes(name) : name === "red");
    }
  }
  const lies = lying && new Set(lying.map((passage) => passage.join(" ")));
  for (const tongue of plan?.querySelectorAll(".tongue") ?? []) {
    const passage = `${tongue.parentNode.dataset.stretch} ${tongue.dataset.passage}`;
    tongue.classList.toggle("open", Boolean(lies) && !lies.has(passage));
  }
}

async function play(film, layer, caption) {
  const own = ++playing;
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  refill(layer);
  for (const { step, proceed, set: lying, trains, accident } of film) {
    if (own !== playing) return;
    if (proceed) trackside(proceed, lying);
    if (trains) refill(layer, trains.map(train));
    if (step) caption.textContent = step;
    if (accident) {
      caption.textContent = say(accident.text);
      layer.append(circle("accident", pieces()[accident.at].x, pieces()[accident.at].y, 22));
    }
    if (step || !calm) await new Promise((wake) => setTimeout(wake, step ? STEP / (calm ? 3 : 1) : PICTURE));
  }
}

/** The report, and the layer of the drawing that its trains run on. */
export function proof() {
  const [element, layer] = [
    html("section", { id: "proof", "aria-live": "polite" }),
    svg("g", { class: "film" }),
  ];
  watch(["proof"], () => {
    const { busy, proved, unsafe, lines = [], film } = state.proof ?? {};
    const caption = html("p", { class: "caption" });
    playing += 1;
    refill(layer);
    trackside([], null);
    element.className = busy ? "busy" : proved ? "proved" : "unproved";
    if (!state.proof) return refill(element);
    const verdict = busy
      ? word("Proving …")
      : proved
        ? word("Proved")
        : unsafe
          ? word("Unsafe")
          : word("Not proved");
    const told = proved
      ? lines.slice(-1)
      : lines.filter((line) => /^(Unsafe|Most likely|FAILED|Not proved)/.test(line));
    refill(
      element,
      html(
        "div",
        { class: "heading" },
        html("h2", {}, verdict),
        film?.length > 0 && button(word("Play it again"), () => play(film, layer, caption)),
      ),
      told.map((line) => html("p", {}, line.replace(/^Unsafe: |\S*station.toml:\d+: /, ""))),
      caption,
      !busy &&
        html(
          "details",
          {},
          html("summary", {}, word("What was shown, and what the signalman must see to")),
          html("pre", {}, lines.join("\n")),
        ),
    );
    if (film) play(film, layer, caption);
  });
  return [element, layer];
}
