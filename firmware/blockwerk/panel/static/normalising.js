// The way back to the normal position: it asks first, and then lists what is left to do.

import { dialog } from "./dialog.js";
import { button, html, refill } from "./dom.js";
import { installation } from "./installation.js";
import { command } from "./notice.js";
import { say, sentence, word } from "./words.js";

export function normalising(box) {
  const content = html("div", { class: "normalising", "aria-live": "polite" });
  const element = dialog(`${word("Normalise")}: ${say(installation.boxes[box].label)}`, content);

  async function normalise() {
    refill(content, html("p", {}, "…"));
    const reply = await command({ do: "normalise", box });
    if (!reply) return element.close(); // the reason is shown behind it
    const left = reply.left.map((text) => html("li", {}, sentence(say(text))));
    const outcome = left.length
      ? word("The box is normalised. Left to do:")
      : word("The box is in its normal position.");
    refill(content, [html("p", {}, outcome), html("ul", {}, left)]);
  }

  function ask() {
    const answer = html("div", { class: "row" }, button(word("No train is under way"), normalise));
    const question = word(
      "This puts the signals to stop and lifts every lock that waits for a train. Is no train under way?",
    );
    refill(content, [html("p", {}, question), answer]);
    element.showModal();
  }

  return [button(word("Normalise"), ask), element];
}
