// The top bar: the title, which boxes are shown, and the button that stops everything.

import { demoDialog } from "./demo.js";
import { button, html } from "./dom.js";
import { unfoldBox } from "./fit.js";
import { installation, offers, troubled } from "./installation.js";
import { command } from "./notice.js";
import { soundOn, switchSound } from "./sound.js";
import { get, watch } from "./topics.js";
import { language, nextLanguageName, say, switchLanguage, word } from "./words.js";

/** The box that this browser is limited to, if any. It is in the address, so that it can be bookmarked. */
export function ownBox() {
  const box = new URLSearchParams(location.search).get("box");
  return installation.attached.includes(box) ? box : null;
}

function setParameter(name, value) {
  const address = new URL(location.href);
  if (value) address.searchParams.set(name, value);
  else address.searchParams.delete(name);
  history.replaceState(null, "", address);
}

function boxChoice(redraw) {
  const option = (value, label) => html("option", { value, selected: value === ownBox() }, label);
  const onchange = (event) => {
    setParameter("box", event.target.value);
    redraw();
  };
  return html(
    "select",
    { id: "shown", "aria-label": word("Boxes shown"), onchange },
    option("", word("All boxes")),
    installation.attached.map((box) => option(box, say(installation.boxes[box].label))),
  );
}

function toggle(label, isOn, change) {
  const element = button(label, () => {
    change();
    element.setAttribute("aria-pressed", isOn());
  });
  element.setAttribute("aria-pressed", isOn());
  return element;
}

/** A box in trouble may be folded away. */
function trouble() {
  const boxes = () => (ownBox() ? [ownBox()] : installation.attached).filter(troubled);
  const show = () => unfoldBox(boxes()[0]);
  const element = button("⚠", show, { id: "trouble", "aria-label": word("Go to a box that is in trouble") });
  watch(["boxes"], () => element.toggleAttribute("hidden", boxes().length === 0));
  return element;
}

export function header(redraw) {
  const { classList } = document.body;
  const watching = html("span", { class: "watching" }, word("Watching only"));
  watch(["you"], () => watching.toggleAttribute("hidden", get("you", "admitted") !== false));
  const translate = () => {
    switchLanguage();
    setParameter("lang", null);
    redraw();
  };
  const menu = toggle(
    "☰",
    () => classList.contains("menu"),
    () => classList.toggle("menu"),
  );
  Object.assign(menu, { id: "menu", ariaLabel: word("Menu") });
  const demo = offers("train") && demoDialog();
  return html(
    "header",
    {},
    html("h1", {}, say(installation.title)),
    language !== "en" && html("small", { id: "translated" }, word("Translated by a language model")),
    watching,
    trouble(),
    menu,
    installation.attached.length > 1 && boxChoice(redraw),
    demo && [button(word("Trains and faults"), () => demo.showModal(), { id: "demo" }), demo],
    installation.diagram &&
      toggle(
        word("Tracks"),
        () => !classList.contains("no-diagram"),
        () => classList.toggle("no-diagram"),
      ),
    toggle(word("Sound"), () => soundOn, switchSound),
    button(nextLanguageName(), translate, { id: "language" }),
    button(word("All signals to stop"), () => command({ do: "stop" }), { id: "stop" }),
  );
}
