// The installation as the server describes it, with the questions that many views ask of it.

import { get, stateOf } from "./topics.js";

export const installation = {};

/** Returns false if the server now has another installation than the one that was drawn. */
export async function load() {
  const source = await (await fetch("api/installation")).text();
  if (installation.source) return installation.source === source;
  Object.assign(installation, JSON.parse(source), { source });
  for (const [name, part] of Object.entries(installation.parts)) {
    Object.assign(part, part.drawing, { name, local: name.slice(part.box.length + 1) });
  }
  return true;
}

export function offers(command) {
  return installation.commands.includes(command);
}

export function child(part, role) {
  return installation.parts[`${part.name}.${role}`];
}

/** Whether a part is in a state, or in one of those that a word stands for. */
export function is(part, word) {
  const state = stateOf(part.name);
  return state === word || Boolean(part.words[word]?.includes(state));
}

export function terminal(part, input) {
  return input ? `${part.name}.${input}` : part.name;
}

/** In the demo the panel has hands on the pins; on a real box, what has a pin is only shown. */
export function wired(part, inputs = part.inputs) {
  const pins = offers("power") ? [] : (get("boxes", part.box)?.wired ?? []);
  return inputs.some((input) => pins.includes(terminal(part, input)));
}

export function troubled(name) {
  const box = get("boxes", name);
  return Boolean(box) && (!box.live || Object.keys(box.alarms).length > 0);
}
