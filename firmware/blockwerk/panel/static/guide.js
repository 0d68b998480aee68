// The bar that leads through a route, one move at a time.

import { routeName } from "./demo.js";
import { button, html, refill } from "./dom.js";
import { unfold } from "./fit.js";
import { ownBox } from "./header.js";
import { installation, offers, wired } from "./installation.js";
import { mark, reveal } from "./marks.js";
import { command } from "./notice.js";
import { isSwitch } from "./parts/shelves.js";
import { choose, drop, goals, isElectric, picked, take } from "./picking.js";
import { entries, get, watch } from "./topics.js";
import { say, word } from "./words.js";

const LEVERS = {
  points: (name) => word("points lever {}", name),
  signal: (name) => word("signal lever {}", name),
  route: (name) => word("route lever {}", name),
};
const VERBS = {
  restore: (title) => word("Put {} back", title),
  press: (title) => word("Press {}", title),
  block: (title) => word("Block {}", title),
  reset: (title) => word("Raise the flap of {}", title),
  take: (title) => word("Take the key out of {}", title),
  insert: (title) => word("Put the key into {}", title),
};
const FORESEEN = 3;
const MOST_ONWARD = 2;

const verbOf = ({ step }) => step.split(" ")[0];
const main = (label, onclick) => button(label, onclick, { class: "main" });

function titleOf(part) {
  const name = say(part.title);
  if (part.kind !== "lever") return name;
  return isSwitch(part) ? word("switch {}", name) : (LEVERS[part.job]?.(name) ?? word("lever {}", name));
}

function instruction(step) {
  const part = installation.parts[step.part];
  const title = titleOf(part);
  if (verbOf(step) !== "pull") return VERBS[verbOf(step)](title);
  if (step.to !== "reversed") return word("Put {} to {}", title, say(part.called[step.to]));
  return part.kind === "lever" && isSwitch(part) ? word("Turn {}", title) : word("Pull {}", title);
}

function nextStep([step, ...later], phase) {
  const box = say(installation.boxes[installation.parts[step.part].box].label);
  const more = later.slice(0, FORESEEN).map(instruction).join(" · ") + (later.length > FORESEEN ? " …" : "");
  const hint =
    verbOf(step) === "block"
      ? word("Press its key, then hold or turn the crank until the window has changed colour.")
      : more && word("Then: {}", more);
  return [
    html("span", { class: "where" }, phase === "finish" && html("small", {}, word("After the train")), box),
    html("p", {}, html("strong", {}, instruction(step)), html("small", {}, hint)),
  ];
}

function firstRoute() {
  const names = Object.keys(installation.routes).filter((name) =>
    installation.attached.includes(installation.routes[name].box),
  );
  return names.find((name) => installation.routes[name].signals.length > 0) ?? names[0];
}

function onward(route) {
  const waiting = !offers("train") || entries("trains").some(([, train]) => train.route === route);
  const names = installation.routes[route].onward.filter((name) =>
    installation.attached.includes(installation.routes[name].box),
  );
  return (waiting ? names : [])
    .slice(0, MOST_ONWARD)
    .map((name) => main(word("Onward: {}", routeName(name)), () => choose(name)));
}

function question({ touched, routes }) {
  const cancel = button(word("Cancel"), drop);
  if (touched.length === 1)
    return [html("p", {}, html("strong", {}, word("Now touch the destination."))), cancel];
  if (goals().length)
    return [html("p", {}, html("strong", {}, word("Now touch the track that the train is on."))), cancel];
  return [routes.map((name) => main(routeName(name), () => take(name))), cancel];
}

/** The panel can make a move only in a box that it is attached to, and on what has no pins. */
function relief({ route, phase, steps: [step], relieved }) {
  if (relieved) return button(word("Let me do it"), () => choose(route, phase));
  const part = installation.parts[step.part];
  const within = (ownBox() ? [ownBox()] : installation.attached).includes(part.box) && !wired(part);
  return within && button(word("Do it for me"), () => choose(route, phase, "all"));
}

function advice(now) {
  const { route, phase, steps, reason, picking } = now;
  const plain = (words) => html("p", {}, words);
  if (picking) return question(picking);
  if (!route)
    return [
      plain(
        installation.diagram
          ? word("Touch a signal, and then where the train is to go.")
          : word("Choose a route, and the panel shows each move."),
      ),
      main(word("Begin: {}", routeName(firstRoute())), () => choose(firstRoute())),
    ];
  if (steps?.length) return [nextStep(steps, phase), relief(now)];
  if (reason) {
    const again = phase === "finish" && offers("fetch") && entries("trains").some(([, train]) => train.lost);
    return [
      plain(
        phase === "finish"
          ? word("The route is still held: {}.", say(reason))
          : word("This route cannot be set now: {}.", say(reason)),
      ),
      again && button(word("Fetch the lost wagon"), () => command({ do: "fetch" })),
    ];
  }
  if (phase === "clear") {
    const send = (lose) => () => command({ do: "train", route, lose_wagon: lose });
    const choices = offers("train")
      ? [main(word("Send the train"), send(false)), button(word("…and lose a wagon"), send(true))]
      : main(word("The train has passed"), () => choose(route, "finish"));
    const back = () => choose(route, "finish", isElectric(route) ? "switches" : undefined);
    return [plain(word("The way is clear.")), choices, button(word("Take it back"), back)];
  }
  if (phase === "done") return [plain(word("Done. The route is back to normal.")), onward(route)];
  return plain(phase === "run" ? word("The train is running.") : "…");
}

function routeChoice() {
  const routesOf = (box) =>
    Object.keys(installation.routes).filter((name) => installation.routes[name].box === box);
  const groups = installation.attached
    .filter((box) => routesOf(box).length)
    .map((box) =>
      html(
        "optgroup",
        { label: say(installation.boxes[box].label) },
        routesOf(box).map((value) => html("option", { value }, routeName(value))),
      ),
    );
  const onchange = (event) => choose(event.target.value || null);
  return html(
    "select",
    { "aria-label": word("Route"), onchange },
    html("option", { value: "" }, word("Choose a route…")),
    groups,
  );
}

let pointedAt = "";

/** Once a field's key is down, the crank is what to work next. */
function pointAt(steps = []) {
  const [step] = steps;
  const part = step && installation.parts[step.part];
  const cranking = part && verbOf(step) === "block" && get("keys", part.name);
  const before = document.querySelector(".tile.next");
  // Only once for each step, so that the operator may look elsewhere meanwhile.
  if (step && (step.step !== pointedAt || !before)) unfold(steps.map((each) => each.part));
  pointedAt = step?.step;
  const tile = mark("next", part ? [cranking ? `${part.box}.crank` : part.name] : []).find((each) =>
    each.matches(".tile"),
  );
  for (const other of document.querySelectorAll(".wanted")) other.classList.remove("wanted");
  // A lever goes back by a touch where it stands.
  const positions = [...(tile?.querySelectorAll("[data-to]") ?? [])];
  const wanted =
    positions.find((each) => each.dataset.to === step.to) ??
    positions.find((each) => each.ariaPressed === "true");
  if (positions.length > 1) wanted?.classList.add("wanted");
  if (tile !== before) reveal(tile);
}

export function guide() {
  if (!firstRoute()) return null;
  const choice = routeChoice();
  const body = html("div", { class: "advice", "aria-live": "polite" });
  const element = html("section", { id: "guide" }, choice, body);
  let shown = "";
  watch(["guide", "keys", "you", "picking"], () => {
    const { fresh, ...now } = { ...Object.fromEntries(entries("guide")), picking: picked() };
    // A button that is replaced under a finger loses its click.
    if (shown !== JSON.stringify(now)) refill(body, advice(now));
    shown = JSON.stringify(now);
    choice.value = now.phase === "done" ? "" : (now.route ?? "");
    Object.assign(element.dataset, {
      phase: now.phase ?? "",
      step: now.steps?.[0]?.step ?? "",
      fresh: Boolean(fresh),
      relieved: Boolean(now.relieved),
    });
    queueMicrotask(() => pointAt(now.steps));
  });
  return element;
}
