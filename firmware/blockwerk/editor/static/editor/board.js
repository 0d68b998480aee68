// The drawing board: the panel's picture on a grid, with what is selected, doubted or in hand.

import { across, build, outline, way } from "../diagram/plan.js";
import { viewport } from "../diagram/viewport.js";
import { button, circle, group, html, path, rect, refill, svg, text } from "../dom.js";
import { say, word } from "../words.js";
import { edit, pieces, set, state, watch } from "./state.js";
import { cellAt, drag, GRID, middle, pieceAt, same, touch } from "./tools.js";

const [COLUMN, ROW] = GRID;
const LEAST = [0, 0, 15 * COLUMN, 7 * ROW];
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const TINTS = 6;

export const allMistakes = () => [...state.station.doubts, ...state.mistakes];

/** Room to go on drawing on every side. It never shrinks, so that the plan stays under the hand. */
function widened(whole) {
  const view = state.station.diagram?.view;
  if (!view) return whole ?? LEAST;
  const [x, y, width, height] = whole ?? [view[0], view[1], LEAST[2] - 2 * COLUMN, LEAST[3] - 2 * ROW];
  const [left, top] = [Math.min(x, view[0] - COLUMN), Math.min(y, view[1] - ROW / 2)];
  const right = Math.max(x + width, view[0] + view[2] + COLUMN);
  return [left, top, right - left, Math.max(y + height, view[1] + view[3] + ROW / 2) - top];
}

function paper() {
  const dots = { id: "dots", width: COLUMN, height: ROW, x: -COLUMN / 2, y: -ROW / 2 };
  return [
    svg("pattern", { ...dots, patternUnits: "userSpaceOnUse" }, circle("dot", COLUMN / 2, ROW / 2, 1.5)),
    svg("rect", { x: -1e5, y: -1e5, width: 2e5, height: 2e5, fill: "url(#dots)" }),
  ];
}

const cellFrame = (kind, [x, y]) => rect(kind, x - COLUMN / 2, y - ROW / 2 - 6, COLUMN, ROW, 8);

function sections() {
  const lines = ([name, { lies }]) =>
    Object.keys(lies).map((each) => across(state.station.diagram, [name, ...each.split(" ")]));
  const circuits = Object.entries(pieces()).filter(([, piece]) => piece.section);
  return path("circuit", circuits.flatMap(lines).map(outline).join(""));
}

function ownership() {
  const { boxes, blocks } = state.station;
  const owned = Object.entries(pieces()).filter(([name]) => name.includes(".") && boxes.length > 1);
  const tint = (name) => `owned tint-${boxes.indexOf(name.split(".")[0]) % TINTS}`;
  return [
    owned.map(([name, { x, y }]) => cellFrame(tint(name), [x, y])),
    blocks.map(({ at, boxes: [from, to] }, n) => {
      const above = 12 + 13 * blocks.slice(0, n).filter((other) => other.at === at).length;
      return text("label block", pieces()[at].x, pieces()[at].y - above, `${word("Block")} ${from} → ${to}`);
    }),
  ];
}

function marks() {
  const marked = Map.groupBy(
    allMistakes().filter(({ at }) => pieces()[at]),
    ({ at }) => at,
  );
  return [...marked].map(([at, found]) =>
    group(
      pieces()[at].x + 16,
      pieces()[at].y - 30,
      { class: `mark ${found.some(({ grave }) => grave) ? "grave" : ""}`, "data-at": at },
      svg("title", {}, found.map((each) => say(each.text)).join("\n")),
      circle("", 0, 0, 8),
      text("", 0, 4.5, "!"),
    ),
  );
}

export function board(overlay) {
  const [under, lit, picture, over, hand] = Array.from({ length: 5 }, () => svg("g"));
  const drawing = svg(
    "svg",
    { class: "plan", tabindex: 0, role: "application", "aria-label": word("Tracks") },
    [paper(), under, lit, picture, over, overlay, hand],
  );
  const spoken = html("p", { class: "spoken", "aria-live": "polite" });
  const pane = html("div", { class: "pane" }, drawing);
  const whole = [...widened(null)];
  let cursor = middle(Object.values(pieces())[0]?.cell ?? [4, 2]);
  let grip = null; // where a drag began, and on which piece

  function spotOf({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(drawing.getScreenCTM().inverse());
    return [Math.round(x), Math.round(y)];
  }
  const touched = ({ target }) => target.closest("[data-stretch]")?.dataset.stretch;

  /** A signal stands above its cell, and is touched there. */
  function aim(event) {
    const piece = event.target.closest(".symbol") && pieces()[touched(event)];
    return piece ? middle(piece.cell) : spotOf(event);
  }

  function showHand() {
    const from = grip?.moved ? grip.at : state.pen;
    const [start, end] = [from && middle(cellAt(from)), middle(cellAt(cursor))];
    const corner = (axis) => Math.min(start[axis], end[axis]) - GRID[axis] / 2;
    const size = (axis) => Math.abs(start[axis] - end[axis]) + GRID[axis];
    refill(
      hand,
      cellFrame("cursor", end),
      start && state.tool === "box" && rect("lasso", corner(0), corner(1) - 6, size(0), size(1), 8),
      start && state.tool !== "box" && [path("ghost", outline([start, end])), circle("pen", ...start, 6)],
    );
  }

  drawing.addEventListener("pointerdown", (event) => {
    const at = aim(event);
    const piece = pieceAt(at) ?? touched(event);
    const ours = ["track", "box"].includes(state.tool) || (state.tool === "select" && piece);
    grip = event.isPrimary && event.button === 0 && ours && !event.shiftKey ? { at, piece } : null;
  });
  // These come before the viewport's own, which would take a drag for panning.
  drawing.addEventListener("pointermove", (event) => {
    cursor = aim(event);
    if (grip && event.buttons) {
      event.stopImmediatePropagation();
      grip.moved ||= Math.hypot(cursor[0] - grip.at[0], cursor[1] - grip.at[1]) > COLUMN / 2;
      if (grip.moved) drawing.setPointerCapture(event.pointerId);
    }
    showHand();
  });
  let dropped = false;
  drawing.addEventListener("pointerup", (event) => {
    dropped = Boolean(grip?.moved);
    if (dropped && !same(cellAt(grip.at), cellAt(spotOf(event)))) drag(grip.at, spotOf(event), grip.piece);
    grip = null;
    showHand();
  });
  drawing.addEventListener("pointercancel", () => {
    grip = null;
  });
  drawing.addEventListener("keydown", (event) => {
    const step = STEPS[event.key];
    const next = (spot) => middle(cellAt(spot).map((at, axis) => at + step[axis]));
    if (step && event.shiftKey && state.selected) {
      cursor = next(middle(pieces()[state.selected].cell));
      edit({ do: "move", piece: state.selected, at: cursor });
    } else if (step) cursor = next(cursor);
    else if (event.key === "Enter" || event.key === " ") touch(middle(cellAt(cursor)), null, true);
    else return;
    event.preventDefault();
    spoken.textContent = [...cellAt(cursor), pieceAt(cursor) ?? ""].join(" ");
    keepInSight(cursor);
    showHand();
  });
  const camera = viewport(drawing, whole, 1.5);
  drawing.addEventListener("click", (event) => {
    if (!dropped) touch(aim(event), touched(event) ?? event.target.closest(".mark")?.dataset.at);
  });

  function grow(wanted) {
    if (same(wanted, whole)) return;
    whole.splice(0, 4, ...wanted);
    camera.zoom(drawing.matches(".zoomed") ? 1 : 1e-3);
  }

  function keepInSight([x, y]) {
    const seen = drawing.viewBox.baseVal;
    if (
      Math.abs(x - seen.x - seen.width / 2) < seen.width / 2 - 20 &&
      Math.abs(y - seen.y - seen.height / 2) < seen.height / 2 - 20
    )
      return;
    const [left, top] = [Math.min(whole[0], x - COLUMN), Math.min(whole[1], y - ROW)];
    grow([
      left,
      top,
      Math.max(whole[0] + whole[2], x + COLUMN) - left,
      Math.max(whole[1] + whole[3], y + ROW) - top,
    ]);
    if (drawing.matches(".zoomed")) camera.show([x, y, 1, 1], camera.scale());
  }

  watch(["station"], () => {
    const { diagram } = state.station;
    refill(picture, diagram && [...build(diagram.picture, say).children]);
    refill(under, diagram && [ownership(), sections()]);
    grow(widened(whole));
  });
  watch(["station", "mistakes", "selected"], () => {
    const chosen = pieces()[state.selected];
    refill(over, chosen && cellFrame("selected", [chosen.x, chosen.y]), marks());
  });
  watch(["selected"], () => {
    if (pieces()[state.selected] && drawing.matches(".zoomed"))
      keepInSight(middle(pieces()[state.selected].cell));
  });
  watch(["route"], () =>
    refill(lit, state.route && path("way", way(state.station.diagram, state.route.passages)?.d)),
  );
  watch(["pen", "tool"], () => {
    drawing.dataset.tool = state.tool;
    showHand();
  });

  const tool = (sign, label, act) => button(sign, act, { "aria-label": label, title: label });
  const zoom = html(
    "div",
    { class: "zoom" },
    tool("+", word("Zoom in"), () => camera.zoom(1.6)),
    tool("−", word("Zoom out"), () => camera.zoom(1 / 1.6)),
    tool("⤢", word("Show the whole diagram"), () => camera.show()),
  );
  return html("div", { id: "board" }, pane, zoom, legend(), spoken);
}

function legend() {
  const element = html("div", { class: "legend" });
  watch(["station"], () => {
    const { boxes } = state.station;
    const entry = (box, n) =>
      button(box, () => set({ box, tool: "box", pen: null }), { class: `tint-${n % TINTS}` });
    refill(element, boxes.length > 1 && boxes.map(entry));
  });
  return element;
}
