// The locking table and the list of mistakes.

import { button, html, refill } from "../dom.js";
import { say, word } from "../words.js";
import { allMistakes } from "./board.js";
import { edit, set, state, watch } from "./state.js";

const columns = () => [
  [word("route"), ({ name }) => name],
  [word("signal"), ({ signal, aspect }) => (aspect > 1 ? `${signal} (${aspect})` : signal)],
  [word("way"), ({ from, to }) => (from ? [`${from} → ${to}`] : [])],
  [word("points"), ({ points }) => (points.length ? [points.join(" ")] : [])],
  [word("flank"), ({ flank }) => flank],
  [word("excludes"), ({ excludes }) => excludes],
  [word("freed by"), ({ release }) => release],
];

function line(route, shown) {
  const light = () => set({ route });
  const cell = (value) => (Array.isArray(value) ? value.map((each) => [html("span", {}, each), " "]) : value);
  return html(
    "tr",
    { tabindex: 0, "data-route": route.name, onpointerenter: light, onfocus: light },
    shown.map(([, value], n) => html(n ? "td" : "th", { scope: !n && "row" }, cell(value(route)))),
  );
}

export function table() {
  const follows = html("input", {
    type: "checkbox",
    onchange: () => edit({ do: "follow", value: follows.checked }),
  });
  const [count, body] = [
    html("h2"),
    html("div", { class: "rows", onpointerleave: () => set({ route: null }) }),
  ];
  watch(["station"], () => {
    const { routes, signalled, diagram } = state.station;
    const shown = columns().filter(([, value]) => routes.some((route) => value(route).length));
    const head = html(
      "tr",
      {},
      shown.map(([heading]) => html("th", { scope: "col" }, heading)),
    );
    const empty = html(
      "div",
      { class: "empty" },
      html("p", {}, word("The routes appear here as soon as a signal stands on the tracks.")),
      diagram && !signalled && button(word("Suggest signals"), () => edit({ do: "suggest" })),
    );
    count.textContent = routes.length ? `${word("Locking table")} · ${routes.length}` : word("Locking table");
    follows.checked = state.station.follows;
    refill(
      body,
      routes.length
        ? html(
            "table",
            {},
            html("thead", {}, head),
            html(
              "tbody",
              {},
              routes.map((route) => line(route, shown)),
            ),
          )
        : empty,
    );
  });
  watch(["station", "selected"], () => {
    for (const [n, row] of body.querySelectorAll("tbody tr").entries()) {
      row.classList.toggle(
        "over",
        state.station.routes[n].passages.some(([name]) => name === state.selected),
      );
    }
  });
  const heading = html(
    "div",
    { class: "heading" },
    count,
    html("label", {}, follows, word("Follows the plan")),
  );
  return html("section", { id: "table" }, heading, body);
}

export function mistakes() {
  const element = html("ul", { id: "mistakes", "aria-label": word("Mistakes") });
  watch(["station", "mistakes"], () => {
    const item = ({ at, text, grave }) =>
      html(
        "li",
        { class: grave && "grave" },
        button(say(text), () => set({ selected: at })),
      );
    refill(element, allMistakes().map(item));
  });
  return element;
}
