// Choosing a route: from a list, or by touches that each narrow the choice until one is left.

import { ownBox } from "./header.js";
import { installation } from "./installation.js";
import { command } from "./notice.js";
import { apply, get } from "./topics.js";

/** What this browser has `touched`, and the `routes` that it leaves. Undefined if nothing is being picked. */
export const picked = () => get("picking", "now");
export const drop = () => apply({ picking: { now: null } });

const routeOf = (name) => installation.routes[name];
export const isElectric = (name) => installation.boxes[routeOf(name).box].electric;

/** With `work`, the panel makes the moves: "all" that it can, or only those of "switches". */
export function choose(route, phase = "set", work = undefined) {
  drop();
  return command({ do: "guide", route, phase, work, box: ownBox() ?? undefined });
}

export const take = (route) => choose(route, "set", isElectric(route) ? "switches" : undefined);

const origin = (name) => routeOf(name).way[0];
const destination = (name) => routeOf(name).way.at(-1);
const distinct = (names) => [...new Set(names)];

/** Returns whether any route begins at this signal or on this track. */
export function startAt(stretch) {
  const routes = Object.keys(installation.routes).filter((name) => {
    const { box, passages, signals } = routeOf(name);
    const begins = signals.includes(stretch) || origin(name) === stretch;
    return begins && passages.length > 0 && installation.attached.includes(box);
  });
  if (routes.length) apply({ picking: { now: { touched: [stretch], routes } } });
  return routes.length > 0;
}

/** What may be touched next: a destination, and then, where several tracks share a signal, an origin. */
export function goals() {
  const { touched = [], routes = [] } = picked() ?? {};
  if (touched.length === 1) return distinct(routes.map(destination));
  const origins = distinct(routes.map(origin));
  return origins.length > 1 ? origins : [];
}

/** The signal at the far end of a track stands for the track. */
function endsAt(name, stretch) {
  const next = routeOf(name).onward.map(routeOf);
  return (
    destination(name) === stretch ||
    next.some(({ way, signals }) => way[1] === stretch && signals.includes(stretch))
  );
}

/** Returns whether the touch was a step of the choice. */
export function narrow(stretch) {
  if (!picked() || !goals().length) return false;
  const { touched, routes } = picked();
  const fits = (name) => (touched.length === 1 ? endsAt(name, stretch) : origin(name) === stretch);
  const left = touched.includes(stretch) && !goals().includes(stretch) ? [] : routes.filter(fits);
  if (left.length === 1) take(left[0]);
  else if (left.length) apply({ picking: { now: { touched: [...touched, stretch], routes: left } } });
  return left.length > 0;
}
