import { button, html } from "./dom.js";
import { word } from "./words.js";

export function dialog(title, ...content) {
  const close = button(word("Close"), () => element.close());
  const element = html(
    "dialog",
    { "aria-label": title, onclick: (event) => event.target === element && element.close() },
    html("div", { class: "sheet" }, html("div", { class: "heading" }, html("h2", {}, title), close), content),
  );
  return element;
}
