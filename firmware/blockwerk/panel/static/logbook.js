// A box's logbook, where the operator also writes and hands over the shift.

import { dialog } from "./dialog.js";
import { button, html, refill } from "./dom.js";
import { installation } from "./installation.js";
import { command } from "./notice.js";
import { watch } from "./topics.js";
import { language, say, sentence, word } from "./words.js";

const TO_DISK = 300; // an entry is announced a moment before it can be read back

function line({ time, heading, text }) {
  const when = new Date(time * 1000);
  const stamp = when.toLocaleString(`${language}-CH`, { dateStyle: "short", timeStyle: "medium" });
  return html(
    "li",
    { "data-heading": heading },
    html("time", {}, stamp),
    html("span", {}, sentence(say(text))),
  );
}

export function logbook(box) {
  const list = html("ol", { class: "logbook" });
  const entry = html("input", { maxlength: 1000, required: true, "aria-label": word("Your entry") });
  entry.placeholder = word("Your entry");
  let timer = 0;

  async function read() {
    try {
      const lines = await (await fetch(`api/logbook/${encodeURIComponent(box)}`)).json();
      refill(list, lines.reverse().map(line));
    } catch {
      refill(list, html("li", {}, word("The logbook cannot be read.")));
    }
  }

  async function give(values) {
    if (await command({ ...values, box })) entry.value = "";
    else element.close(); // the reason is shown behind it
  }

  function onsubmit(event) {
    event.preventDefault();
    give({ do: "note", text: entry.value });
  }

  const element = dialog(
    `${word("Logbook")}: ${say(installation.boxes[box].label)}`,
    html(
      "form",
      { class: "row", onsubmit },
      entry,
      html("button", { type: "submit" }, word("Write")),
      button(word("Change of shift: record the seals"), () => give({ do: "handover" })),
    ),
    list,
  );
  watch(["notes"], () => {
    clearTimeout(timer);
    if (element.open) timer = setTimeout(read, TO_DISK);
  });
  const open = () => {
    element.showModal();
    read();
  };
  return [button(word("Logbook"), open), element];
}
