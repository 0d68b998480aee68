// The editor's page: its buttons, its keys, and where each part of it stands.

import { button, html, refill } from "../dom.js";
import { language, nextLanguageName, switchLanguage, word } from "../words.js";
import { board } from "./board.js";
import { act, inspector } from "./inspector.js";
import { proof, prove } from "./proof.js";
import { ask, edit, forgetWatchers, inTurn, keepLooking, set, state, tell, watch } from "./state.js";
import { mistakes, table } from "./table.js";
import { choose, hint, toolbar, toolFor } from "./tools.js";

const SHOWN = 7000;

async function save() {
  if (await edit({ do: "save" })) tell(word("Saved."), "done");
}

function step(verb) {
  edit({ do: verb });
  inTurn(() => set({ pen: null }));
}

/** The tab is opened at once, since a browser allows that only during the click. */
async function openTab(what) {
  const tab = window.open("", what);
  if (tab) {
    tab.location = "about:blank";
    tab.opener = null;
  }
  tell(word("One moment …"), "done");
  await inTurn(() => {});
  const reply = await ask(what);
  if (!reply) return tab?.close();
  const address = new URL(reply.address, document.baseURI);
  address.hostname = location.hostname;
  if (what === "demo") address.searchParams.set("lang", language);
  tell(tab ? "" : address.href, "done");
  if (tab) tab.location = address;
}

function header() {
  const title = html("h1");
  const undo = button("↶", () => step("undo"), { "aria-label": word("Undo"), title: word("Undo") });
  const redo = button("↷", () => step("redo"), { "aria-label": word("Redo"), title: word("Redo") });
  const saving = button(word("Save"), save, { id: "save" });
  const errands = [
    button(word("Prove"), prove),
    button(word("Demo"), () => openTab("demo")),
    button(word("Wiring sheets"), () => openTab("wiring")),
  ];
  watch(["station", "undo", "redo", "unsaved"], () => {
    title.textContent = state.station.name;
    document.title = `${state.unsaved ? "• " : ""}${state.station.name} – Blockwerk`;
    [undo.disabled, redo.disabled] = [!state.undo, !state.redo];
    saving.classList.toggle("due", state.unsaved);
    for (const each of errands) each.disabled = !state.station.routes.length;
  });
  const other = button(nextLanguageName(), () => {
    switchLanguage();
    show();
  });
  return html("header", {}, title, undo, redo, saving, errands, other);
}

function notice() {
  const element = html("p", { id: "notice", role: "alert" });
  let timer = 0;
  watch(["notice"], () => {
    element.textContent = state.notice?.words ?? "";
    element.className = state.notice?.kind ?? "";
    clearTimeout(timer);
    if (state.notice) timer = setTimeout(tell, SHOWN, "");
  });
  return element;
}

function conflict() {
  const element = html("div", { id: "conflict", role: "alert" });
  const reload = async () => (await edit({ do: "reload" })) && set({ conflict: null });
  watch(["conflict"], () => {
    refill(
      element,
      state.conflict && [
        html("p", {}, state.conflict),
        button(word("Load the file, and drop what is drawn here"), reload),
      ],
    );
  });
  return element;
}

function lost() {
  const words = html("p");
  const element = html("div", { id: "lost" }, words);
  watch(["lost"], () => {
    element.hidden = !state.lost;
    words.textContent = state.lost;
  });
  return element;
}

function page() {
  const [report, film] = proof();
  const desk = html("div", { id: "desk" }, hint(), board(film), inspector());
  const aside = html("aside", {}, report, mistakes(), table());
  return html("div", { id: "page" }, header(), conflict(), html("main", {}, toolbar(), desk, aside));
}

function show() {
  forgetWatchers();
  document.documentElement.lang = language;
  refill(document.body, state.station && page(), notice(), lost());
}

function shortcut({ key, ctrlKey, metaKey, altKey, shiftKey, target }) {
  const letter = key.toLowerCase();
  const typing = target.matches("input:not([type=checkbox]), select");
  if (ctrlKey || metaKey) {
    if (letter === "s") return save;
    const verb = { z: shiftKey ? "redo" : "undo", y: "redo" }[letter];
    return !typing && verb && (() => step(verb));
  }
  if (typing || altKey) return null;
  const own = {
    escape: () => inTurn(() => set(state.pen ? { pen: null } : { selected: "", tool: "select" })),
    delete: () => act({ do: "remove" }),
    backspace: () => act({ do: "remove" }),
    r: () => act({ do: "turn" }),
    n: () => document.querySelector('#inspector [name="name"]')?.select(),
  };
  return own[letter === "f2" ? "n" : letter] ?? (toolFor(letter) && (() => choose(toolFor(letter))));
}

addEventListener("keydown", (event) => {
  const deed = state.station && shortcut(event);
  if (!deed) return;
  event.preventDefault();
  deed();
});

await ask("look");
if (state.station?.diagram) state.tool = "select";
show();
if (state.station) keepLooking();
