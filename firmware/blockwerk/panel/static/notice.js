// Gives commands, and tells the operator why one was refused and what the boxes report.

import { send } from "./connection.js";
import { html } from "./dom.js";
import { installation } from "./installation.js";
import { mark } from "./marks.js";
import { knock } from "./sound.js";
import { entries, watch } from "./topics.js";
import { say, sentence } from "./words.js";

const SHOWN = 8000;
const TOLD = new Set(["refusal", "duty", "bell", "hand"]);
const element = html("p", { id: "notice", role: "alert" });
let timer = 0;

export function tell(words, kind = "refusal", holders = [], refused = []) {
  element.textContent = sentence(words);
  element.className = kind;
  mark("holder", holders);
  mark("refused", refused);
  clearTimeout(timer);
  if (words) timer = setTimeout(tell, SHOWN, "");
}

/** Resolves to the reply, or to null if the command was not carried out. */
export async function command(values) {
  if (values.do !== "release" && values.do !== "turn") tell("");
  const reply = await send(values);
  if (reply.refused) {
    tell(say(reply.refused), "refusal", reply.holders, values.part ? [values.part] : []);
    knock(90);
  } else if (reply.error) tell(reply.error);
  return reply.refused || reply.error || reply.lost ? null : reply;
}

export function notice() {
  watch(["notes"], () => {
    for (const [, note] of entries("notes").filter(([, each]) => TOLD.has(each.heading))) {
      const where = note.box ? `${say(installation.boxes[note.box].label)}: ` : "";
      tell(where + say(note.text), note.heading, note.holders);
    }
  });
  return element;
}
