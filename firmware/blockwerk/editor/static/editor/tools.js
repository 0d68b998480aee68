// The tools: what each is called and looks like, and what a touch of the drawing does with it.

import { button, html, path, refill, svg } from "../dom.js";
import { word } from "../words.js";
import { editNow, inTurn, pieces, set, state, watch } from "./state.js";

const RAIL = "M2 17h24";
const onTrack = () => word("Touch a track where it is to stand.");
const facing = () => word("Touch a track where it is to stand, and touch it again to turn it round.");

/** Each has its key, its picture, its name and a hint. */
const tools = () => ({
  select: [
    "v",
    "M8 2v17l4-4 3 7 3-1-3-7h6z",
    word("Select"),
    word("Touch a piece to name it, or drag it elsewhere."),
  ],
  track: ["t", "M2 9h24M2 15h24M6 6v12M11 6v12M17 6v12M22 6v12", word("Track"), trackHint()],
  points: [
    "p",
    "M2 8h24M8 8l11 10h7",
    word("Points"),
    word("Touch a track, then lay the branch from the points."),
  ],
  crossing: [
    "x",
    "M2 12h24M6 21L22 3",
    word("Crossing"),
    word("Touch a track, or a spot where two pass over each other."),
  ],
  signal: ["s", "M3 22h14M10 22V4M10 7h11a2 2 0 1 0 0-.1", word("Signal"), facing()],
  contact: [
    "k",
    "M2 13h8M18 13h8M14 9a4 4 0 1 0 .1 0",
    word("Contact"),
    word("A contact puts its signal back, and beyond the points frees the route."),
  ],
  section: [
    "c",
    "M2 13h3M9 13h10M23 13h3M7 8v10M21 8v10",
    word("Section"),
    word("Touch a track or points to give them a track circuit, or to take it away."),
  ],
  "shunting-signal": ["h", "M9 3h10v10H9zM11 5l6 6M14 13v8M8 21h12", word("Shunting"), facing()],
  derailer: ["d", `${RAIL}M8 17L19 6v11`, word("Derailer"), onTrack()],
  "level-crossing": ["l", "M2 12h24M10 2v20M18 2v20M14 3v3M14 18v3", word("Road"), onTrack()],
  buffer: ["u", "M2 12h18M24 5h-4v14h4", word("Buffer stop"), word("Touch the end of a track.")],
  box: [
    "b",
    "M5 21V10l9-6 9 6v11zM9 11h10v4H9z",
    word("Box"),
    word("Drag a frame round what is to belong to this box:"),
  ],
  block: ["o", "M7 3h14v18H7zM14 8a4 4 0 1 0 .1 0", word("Block"), word("Touch the line between two boxes.")],
  erase: ["e", "M7 5l14 14M21 5L7 19", word("Erase"), word("Touch a piece, or the track between two.")],
});

function trackHint() {
  if (state.pen)
    return word("Touch where the track goes on. Touch the same spot again, or press Esc, to stop.");
  return state.station.diagram
    ? word("Touch the grid to begin a track. Begin or end on a track, and points come by themselves.")
    : word("Touch the grid to lay the first track, then touch where it goes on.");
}

export const choose = (tool) => inTurn(() => set({ tool, pen: null }));
export const toolFor = (key) => Object.entries(tools()).find(([, [own]]) => own === key)?.[0];

export function toolbar() {
  const buttons = Object.entries(tools()).map(([tool, [key, picture, name]]) =>
    button([svg("svg", { viewBox: "0 0 28 24" }, path("", picture)), name], () => choose(tool), {
      "data-tool": tool,
      title: `${name} (${key.toUpperCase()})`,
      "aria-keyshortcuts": key,
    }),
  );
  watch(["tool"], () => {
    for (const each of buttons) each.setAttribute("aria-pressed", each.dataset.tool === state.tool);
  });
  return html("nav", { id: "tools", "aria-label": word("Tools") }, buttons);
}

export function hint() {
  const element = html("div", { id: "hint" });
  watch(["tool", "pen", "station"], () => {
    refill(element, html("span", {}, tools()[state.tool][3]), state.tool === "box" && boxChoice());
  });
  return element;
}

function boxChoice() {
  const { boxes } = state.station;
  state.box ||= `box-${boxes.length + 1}`;
  const oninput = ({ target }) => set({ box: target.value.trim() });
  return [
    html("input", { value: state.box, list: "boxes", "aria-label": word("Name of the box"), oninput }),
    html(
      "datalist",
      { id: "boxes" },
      boxes.map((value) => html("option", { value })),
    ),
  ];
}

export const GRID = [48, 56];
export const cellAt = (spot) => spot.map((at, axis) => Math.round(at / GRID[axis]));
export const middle = (cell) => cell.map((at, axis) => at * GRID[axis]);
export const same = (a, b) => String(a) === String(b);
export const pieceAt = (spot) =>
  Object.keys(pieces()).find((name) => same(pieces()[name].cell, cellAt(spot)));

async function lay(from, at) {
  const known = pieceAt(at);
  const again = from && same(cellAt(from), cellAt(at));
  const reply = await editNow({ do: "track", from, at });
  if (!reply) return;
  const laid = pieces()[reply.piece];
  const goesOn =
    !from || (!again && !known && state.station.loose.includes(reply.piece) && laid.kind === "place");
  set({ pen: goesOn ? (laid ? middle(laid.cell) : at) : null });
}

async function frame(from, at) {
  if (await editNow({ do: "box", from, at, value: state.box })) set({ pen: null });
}

/** A touch or Enter. `touched` is the piece under the finger, which may reach beyond its cell. */
export function touch(at, touched, byKey = false) {
  return inTurn(async () => {
    const { tool, pen } = state;
    if (tool === "select") set({ selected: pieceAt(at) ?? touched ?? "" });
    else if (tool === "track") await lay(pen, at);
    else if (tool === "box") await (byKey && !pen ? set({ pen: at }) : frame(pen ?? at, at));
    else {
      const reply = await editNow({ do: tool, at });
      if (reply) set({ selected: reply.piece });
    }
  });
}

export function drag(from, at, piece) {
  return inTurn(async () => {
    if (state.tool === "track") {
      await lay(from, at);
      set({ pen: null });
    } else if (state.tool === "box") await frame(from, at);
    else if (await editNow({ do: "move", piece, at })) set({ selected: piece });
  });
}
