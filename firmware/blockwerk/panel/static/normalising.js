// The way back to the normal position: it asks first, and then lists what is left to do.

import { dialog } from "./dialog.js";
import { button, html, refill } from "./dom.js";
import { installation } from "./installation.js";
import { command } from "./notice.js";
import { say, sentence, word } from "./words.js";

export function normalising(box) {
  const content = html("div", { class: "normalising", "aria-live": "polite" });
  const element = dialog(`${word("normalise")}: ${say(installation.boxes[box].label)}`, content);

  async function normalise() {
    refill(content, html("p", {}, word("thinking")));
    const reply = await command({ do: "normalise", box });
    if (!reply) return element.close(); // the reason is shown behind it
    const left = reply.left.map((text) => html("li", {}, sentence(say(text))));
    refill(content, [html("p", {}, word(left.length ? "leftToDo" : "nothingLeft")), html("ul", {}, left)]);
  }

  function ask() {
    const answer = html("div", { class: "row" }, button(word("noTrain"), normalise));
    refill(content, [html("p", {}, word("normaliseAsks")), answer]);
    element.showModal();
  }

  return [button(word("normalise"), ask), element];
}
