// A diagram as the server has drawn it, and the lines that ways make on it. It needs no running box.

import { svg } from "../dom.js";

/** `say` chooses the language of a label. */
export function build([tag, attributes, ...children], say = (text) => text.en) {
  const inner = (child) => (Array.isArray(child) ? build(child, say) : say(child));
  return svg(tag, attributes, children.map(inner));
}

export function outline(corners) {
  return `M${corners.join("L")}`;
}

function length(corners) {
  return corners
    .slice(1)
    .reduce((sum, [x, y], n) => sum + Math.hypot(x - corners[n][0], y - corners[n][1]), 0);
}

/** The corners of the track over one piece. */
export function across({ pieces }, [stretch, entry, exit]) {
  const { arms } = pieces[stretch];
  return [...arms[entry].toReversed(), ...arms[exit].slice(1)];
}

/**
 * For passages `[stretch, entry, exit]`: the path `d`, its `corners`, and how far along it each passage `ends`.
 * Null if there are none.
 */
export function way(diagram, passages) {
  if (!passages.length) return null;
  const lines = passages.map((passage) => across(diagram, passage));
  const ends = [];
  for (const line of lines) ends.push((ends.at(-1) ?? 0) + length(line));
  // The first axle works a contact as it enters the stretch, so the stretch begins at the symbol.
  for (const [n, [stretch, entry]] of passages.entries()) {
    const { kind, arms } = diagram.pieces[stretch];
    if (kind === "contact" && n > 0) ends[n - 1] += length(arms[entry]);
  }
  return { d: outline(lines.flat()), corners: lines.flat(), ends };
}
