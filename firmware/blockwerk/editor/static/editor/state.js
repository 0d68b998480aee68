// What the server has said, and what this page has in hand. Orders go one at a time.

import { token } from "../connection.js";
import { language, say, word } from "../words.js";

const LOOK = 1500;
const PAUSE = 250; // after a change, before the whole file is checked

export const state = {
  revision: 0,
  station: null,
  mistakes: [],
  tool: "track",
  box: "", // that the box tool gives pieces to
  selected: "",
  pen: null, // the spot from which the next track is laid
  route: null,
  notice: null,
};
const watchers = [];
let queue = Promise.resolve();
let waiting = 0;
let checking = 0;

/** `draw` is called at once, and whenever one of the keys is set. */
export function watch(keys, draw) {
  watchers.push([keys, draw]);
  draw();
}

export function forgetWatchers() {
  watchers.length = 0;
}

export function set(values) {
  const changed = Object.keys(values).filter((key) => state[key] !== values[key]);
  Object.assign(state, values);
  for (const [keys, draw] of watchers) if (keys.some((key) => changed.includes(key))) draw();
}

export const tell = (words, kind = "refusal") => set({ notice: words ? { words, kind } : null });
export const pieces = () => state.station.diagram?.pieces ?? {};

/** Resolves to the reply, or to null once the user has been told why there is none. */
export async function ask(what, values = {}) {
  let response;
  try {
    response = await fetch(`api/${what}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", Authorization: `Bearer ${token()}` },
      body: JSON.stringify({ language, ...values }),
    });
  } catch {
    set({ lost: word("The editor has ended. Start it again, and this page carries on.") });
    return null;
  }
  if (response.status === 401) {
    set({ lost: word("Open the link that the editor has printed, with its token.") });
    return null;
  }
  if (state.lost) set({ lost: null, revision: 0 });
  const reply = response.ok ? await response.json() : { refused: { en: await response.text() } };
  if (reply.station) {
    clearTimeout(checking);
    checking = setTimeout(check, PAUSE);
    if (!reply.station.diagram?.pieces[state.selected]) state.selected = "";
  }
  if ("revision" in reply) {
    const { revision, station = state.station, unsaved, undo, redo } = reply;
    set({ revision, station, unsaved, undo, redo, ...(reply.station && { route: null, proof: null }) });
  }
  if (reply.refused) tell(say(reply.refused));
  return reply.refused ? null : reply;
}

async function check() {
  const reply = await ask("check");
  if (reply?.checked === state.revision) set({ mistakes: reply.mistakes });
}

/** After all that was asked before. */
export function inTurn(job) {
  waiting += 1;
  document.body.setAttribute("aria-busy", true);
  queue = queue.then(job, job).finally(() => {
    waiting -= 1;
    document.body.setAttribute("aria-busy", waiting > 0);
  });
  return queue;
}

export function editNow(order) {
  tell("");
  return ask("edit", { revision: state.revision, ...order });
}

export const edit = (order) => inTurn(() => editNow(order));

export async function keepLooking() {
  if (!waiting && !document.hidden) {
    const look = () => ask("look", { revision: state.revision });
    queue = queue.then(look, look);
    const reply = await queue;
    if (reply) set({ conflict: reply.conflict && say(reply.conflict) });
  }
  setTimeout(keepLooking, LOOK);
}
