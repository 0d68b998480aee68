// Makes the picture of a signal follow its state.

import { svg } from "../dom.js";
import { is } from "../installation.js";
import { stateOf, watch } from "../topics.js";
import { say, sentence } from "../words.js";

export function animate(symbol, part) {
  const title = symbol.appendChild(svg("title"));
  watch([`parts ${part.name}`], () => {
    const state = stateOf(part.name);
    symbol.dataset.state = ["allowed", "forbidden"].find((word) => is(part, word)) ?? state ?? "";
    title.textContent = sentence(say(part.states[state] ?? part.title));
    for (const moving of symbol.querySelectorAll("[data-output]")) {
      moving.classList.toggle("on", Boolean(part.pictures[state]?.includes(moving.dataset.output)));
    }
  });
  return symbol;
}
