// What can be said of the selected piece.

import { button, html, refill } from "../dom.js";
import { word } from "../words.js";
import { ask, editNow, inTurn, pieces, set, state, watch } from "./state.js";

const TURNING = ["points", "signal", "distant", "shunting-signal", "derailer"];

const fields = () => ({
  name: [word("Name")],
  length: [word("Metres")],
  box: [word("Box"), Object.fromEntries(state.station.boxes.map((box) => [box, box]))],
  form: [word("Form"), { semaphore: word("Semaphore"), light: word("Light signal"), disc: word("Disc") }],
  crossing: [
    word("Form"),
    { diamond: word("Diamond"), "single-slip": word("Single slip"), "double-slip": word("Double slip") },
  ],
  section: [word("Track circuit")],
  motor: [word("Motor")],
  yard: [word("Fiddle yard")],
});

export function act(order, piece = state.selected) {
  return inTurn(async () => {
    const reply = piece && (await editNow({ piece, ...order }));
    if (reply && [piece, ""].includes(state.selected)) set({ selected: reply.piece });
    else set({ refused: {} }); // the field shows its old value again
  });
}

function control(piece, key, value, choices) {
  const send = (now) => act({ do: "set", key, value: now }, piece);
  if (choices) {
    const options = Object.entries(choices).map(([each, name]) =>
      html("option", { value: each, selected: each === value }, name),
    );
    return html("select", { name: key, onchange: ({ target }) => send(target.value) }, options);
  }
  const type = { boolean: "checkbox", number: "number", string: "text" }[typeof value];
  const read = (input) =>
    ({ checkbox: input.checked, number: Math.round(input.value), text: input.value.trim() })[type];
  const onkeydown = ({ key: pressed }) =>
    pressed === "Enter" && document.querySelector("#board .plan").focus();
  return html("input", {
    name: key,
    type,
    [type === "checkbox" ? "checked" : "value"]: value,
    autocapitalize: "off",
    spellcheck: "false",
    onchange: ({ target }) => send(read(target)),
    onkeydown,
  });
}

export function inspector() {
  const element = html("section", { id: "inspector" });
  watch(["selected", "station", "refused"], async () => {
    const { selected: piece, revision } = state;
    const properties = piece && (await ask("piece", { piece }))?.properties;
    if (piece !== state.selected || revision !== state.revision) return;
    const focused = element.contains(document.activeElement) && document.activeElement.name;
    const kind = pieces()[piece]?.kind;
    element.dataset.piece = properties ? piece : "";
    if (!properties)
      return refill(element, html("p", {}, word("Select a piece to name it or to change it.")));
    const shown = Object.entries(fields()).filter(
      ([key]) => key in properties && (key !== "box" || state.station.boxes.length > 1),
    );
    refill(
      element,
      shown.map(([key, [label, choices]]) =>
        html("label", {}, html("span", {}, label), control(piece, key, properties[key], choices)),
      ),
      TURNING.includes(kind) && button(word("Turn round"), () => act({ do: "turn" })),
      kind === "points" && button(word("Swap + and −"), () => act({ do: "swap" })),
      button(word("Remove"), () => act({ do: "remove" })),
    );
    if (focused) element.querySelector(`[name="${focused}"]`)?.focus();
  });
  return element;
}
