// Draws the page, and draws it again when the language or the choice of boxes changes.

import { boxTabs, signalBox } from "./box.js";
import { connect } from "./connection.js";
import { diagram } from "./diagram/diagram.js";
import { html, refill } from "./dom.js";
import { fit } from "./fit.js";
import { guide } from "./guide.js";
import { header, ownBox } from "./header.js";
import { installation, load } from "./installation.js";
import { notice } from "./notice.js";
import { materials } from "./parts/materials.js";
import { story } from "./story.js";
import { forgetWatchers, get, watch } from "./topics.js";
import { language, say, word } from "./words.js";

const sizes = new ResizeObserver(fit);

function lossOfConnection(page) {
  const veil = html(
    "div",
    { id: "lost", role: "alert" },
    html(
      "p",
      {},
      html("strong", {}, word("No connection")),
      word("Nothing here is live, and nothing can be worked. Trying again…"),
    ),
  );
  watch(["you"], () => {
    const connected = get("you", "admitted") !== undefined;
    veil.hidden = connected;
    page.inert = !connected;
    if (!connected) for (const open of page.querySelectorAll("dialog[open]")) open.close();
  });
  return veil;
}

function draw() {
  forgetWatchers();
  document.documentElement.lang = language;
  document.title = `${say(installation.title)} · Blockwerk`;
  const boxes = ownBox() ? [ownBox()] : installation.attached;
  const page = html(
    "div",
    { id: "page" },
    header(draw),
    diagram(),
    story(),
    guide(),
    html("div", { id: "boxes" }, boxTabs(boxes), html("main", {}, boxes.map(signalBox))),
  );
  refill(document.body, materials(), page, notice(), lossOfConnection(page));
  sizes.disconnect();
  sizes.observe(document.querySelector("#boxes"));
}

await load();
draw();
connect(async () => {
  if (!(await load().catch(() => true))) location.reload();
});
