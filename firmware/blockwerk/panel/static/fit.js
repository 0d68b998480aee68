// Fits the apparatus to the window. It is enlarged where there is room, and folded by box and group where not.

import { reveal } from "./marks.js";

const LARGER = [1.1, 1.2, 1.35, 1.5, 1.75, 2];
const SMALLER = [1, 0.96, 0.9, 0.8]; // at which everything may be shown
const SMALLEST = [0.8, 0.7, 0.6]; // at which one group may
const LEAST_WIDTH = 460;
const MARGINS = 30;

// What was asked for, the latest first: each a `box`, and perhaps a `group` that is to be `open` or not.
let wishes = [];

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const named = (box) => document.querySelector(`.box[data-box="${CSS.escape(box)}"]`);
const groupsOf = (box) => all(".groups > button", box);
const isOpen = (tab) => tab.getAttribute("aria-pressed") === "true";

function showGroups(box, open) {
  for (const tab of groupsOf(box)) tab.setAttribute("aria-pressed", open.includes(tab.dataset.group));
  for (const tile of all(".tile", box)) tile.classList.toggle("folded", !open.includes(tile.dataset.group));
  // A box asks for room for its widest shelf, and shares what is left of the row in proportion.
  let widest = LEAST_WIDTH;
  for (const shelf of all(".shelf", box)) {
    const tiles = all(".tile:not(.folded)", shelf);
    shelf.classList.toggle("folded", tiles.length === 0);
    widest = Math.max(
      widest,
      tiles.reduce((sum, tile) => sum + tile.width.baseVal.value, 0),
    );
  }
  box.style.flex = `${widest + MARGINS} 1 ${widest + MARGINS}px`;
}

function showBox(box, shown) {
  box.classList.toggle("folded", !shown);
  const tab = document.querySelector(`#box-tabs > [data-tab="${CSS.escape(box.dataset.box)}"]`);
  tab?.setAttribute("aria-pressed", shown);
}

/** The groups that a box would like to show, the most wanted first. */
function wanted(box) {
  const own = wishes.filter((wish) => wish.box === box.dataset.box && wish.group);
  const usual = groupsOf(box).filter((tab) => !tab.matches(".seldom"));
  const unasked = (usual.length ? usual : groupsOf(box)).map((tab) => tab.dataset.group);
  return [
    ...own.filter((wish) => wish.open).map((wish) => wish.group),
    ...unasked.filter((group) => !own.some((wish) => wish.group === group)),
  ];
}

/** The box that was last asked for shows what it can. Others join it if they fit whole. */
function fold(boxes) {
  const [first, ...others] = new Set([...wishes.map(({ box }) => named(box)).filter(Boolean), ...boxes]);
  for (const box of boxes) {
    showBox(box, box === first);
    box.classList.toggle("foremost", box === first);
  }
  const groups = wanted(first);
  const fitsWith = (open, zoom) => {
    showGroups(first, open);
    return fits(zoom);
  };
  let open = groups;
  let zoom = fitsWith(open, SMALLER.at(-1)) && SMALLER.find(fits);
  if (!zoom) {
    open = groups.slice(0, 1);
    zoom = SMALLEST.find((each) => fitsWith(open, each)) ?? SMALLEST.at(-1);
    for (const group of groups.slice(1)) if (fitsWith([...open, group], zoom)) open.push(group);
  }
  fitsWith(open, zoom);
  for (const box of others) {
    showGroups(box, wanted(box));
    showBox(box, true);
    if (!fits(zoom)) showBox(box, false);
  }
}

function fits(zoom) {
  const main = document.querySelector("main");
  main.style.setProperty("--zoom", zoom);
  return main.scrollHeight <= main.clientHeight && main.scrollWidth <= main.clientWidth;
}

/** Empty tiles take the same room, and are laid out many times faster. */
function measuring(arrange) {
  const { classList } = document.querySelector("#boxes");
  classList.add("measuring");
  arrange(all(".box"));
  classList.remove("measuring");
}

export const fit = () => measuring(arrange);
const refold = () => document.querySelector(".folding") && measuring(fold);

function arrange(boxes) {
  const main = document.querySelector("main");
  main.parentNode.classList.remove("folding");
  for (const box of boxes) {
    showBox(box, true);
    showGroups(
      box,
      groupsOf(box).map((tab) => tab.dataset.group),
    );
  }
  let best = fits(SMALLER.at(-1)) && SMALLER.find(fits);
  if (!best) {
    main.parentNode.classList.add("folding");
    fold(boxes);
    return;
  }
  const rows = (shelf) =>
    new Set(all(".tile", shelf).map((tile) => Math.round(tile.getBoundingClientRect().bottom))).size;
  for (const zoom of best === 1 ? LARGER : []) {
    if (!fits(zoom) || all(".shelf").some((shelf) => rows(shelf) > 1)) break;
    best = zoom;
  }
  fits(best);
}

function wish(...latest) {
  const key = ({ box, group }) => `${box} ${group}`;
  wishes = [...latest, ...wishes].filter(
    (each, n, list) => list.findIndex((one) => key(one) === key(each)) === n,
  );
}

export function unfoldBox(box) {
  wish({ box });
  refold();
  reveal(named(box));
}

export function toggleGroup(box, tab) {
  wish({ box, group: tab.dataset.group, open: !isOpen(tab) });
  refold();
}

/** Makes room for the first of these parts, and if possible for the others. Nothing moves if it is in view. */
export function unfold(parts) {
  const tiles = parts.map((part) => document.querySelector(`.tile[data-part="${CSS.escape(part)}"]`));
  if (!tiles[0]) return;
  wish(
    ...tiles
      .filter(Boolean)
      .map((tile) => ({ box: tile.closest(".box").dataset.box, group: tile.dataset.group, open: true })),
  );
  if (tiles[0].closest(".folded")) refold();
}
