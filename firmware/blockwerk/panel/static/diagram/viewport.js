// Zooms and pans a drawing: by wheel and drag, with two fingers, or by keys. It needs no running box.

const CLOSEST = 3; // pixels for one unit of the drawing
const FAR = 0.7; // below this, the style sheet writes larger
const SLOP = 7; // pixels that a touch may wander and still be a touch
const GLIDE = 280;
const KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/**
 * `whole` is `[x, y, width, height]`, and `largest` the scale beyond which a small drawing is not enlarged to fit.
 * What stops the propagation of a `pointerdown` keeps that drag for itself.
 */
export function viewport(drawing, whole, largest = 1.7) {
  let size = { width: 1, height: 1 };
  let camera = null; // `{ x, y, scale }` of the middle; null while the whole is shown
  let framed = null; // gives the camera for what was last offered, until the user moves away from it
  let glide = 0;
  let dragged = false;
  const pointers = new Map();

  function fitting([x, y, width, height], most) {
    const scale = Math.min(size.width / width, size.height / height, most);
    return { x: x + width / 2, y: y + height / 2, scale };
  }
  const now = () => camera ?? fitting(whole, largest);

  function look(wanted) {
    const [left, top, width, height] = whole;
    const all = fitting(whole, largest);
    const scale = clamp(wanted?.scale ?? 0, all.scale, CLOSEST);
    const [across, down] = [size.width / scale, size.height / scale];
    const within = (at, start, span, seen) =>
      clamp(at, start + Math.min(seen / 2, span - seen / 2), start + Math.max(seen / 2, span - seen / 2));
    camera =
      scale > all.scale * 1.001
        ? { x: within(wanted.x, left, width, across), y: within(wanted.y, top, height, down), scale }
        : null;
    const { x, y } = now();
    drawing.setAttribute("viewBox", `${x - across / 2} ${y - down / 2} ${across} ${down}`);
    drawing.classList.toggle("far", scale < FAR);
    drawing.classList.toggle("zoomed", Boolean(camera));
  }

  function glideTo(goal) {
    cancelAnimationFrame(glide);
    const [start, began] = [now(), performance.now()];
    const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
    function step() {
      const share = calm ? 1 : 1 - (1 - Math.min((performance.now() - began) / GLIDE, 1)) ** 3;
      const between = (key) => start[key] + (goal[key] - start[key]) * share;
      look({ x: between("x"), y: between("y"), scale: between("scale") });
      if (share < 1) glide = requestAnimationFrame(step);
    }
    step();
  }

  /** Takes what lies at `from` on the screen to `to`, enlarged by a factor. */
  function carry(from, to, factor = 1) {
    cancelAnimationFrame(glide);
    framed = null;
    const frame = drawing.getBoundingClientRect();
    const [middleX, middleY] = [frame.x + frame.width / 2, frame.y + frame.height / 2];
    const before = now();
    const scale = Math.min(before.scale * factor, CLOSEST);
    look({
      x: before.x + (from.x - middleX) / before.scale - (to.x - middleX) / scale,
      y: before.y + (from.y - middleY) / before.scale - (to.y - middleY) / scale,
      scale,
    });
  }

  function zoom(factor) {
    framed = null;
    glideTo({ ...now(), scale: Math.min(now().scale * factor, CLOSEST) });
  }

  function show() {
    framed = null;
    glideTo(fitting(whole, largest));
  }

  /** Brings a rectangle into view, at a scale of up to `most`. A view that has it at `least` or more is kept. */
  function offer(area, least, most) {
    const [left, top, width, height] = area;
    const { x, y, scale } = now();
    const inside = (start, span, at, seen) => Math.abs(start + span / 2 - at) <= (seen / scale - span) / 2;
    const seen = inside(left, width, x, size.width) && inside(top, height, y, size.height);
    if (camera && seen && scale >= least && !framed) return;
    framed = () => (fitting(whole, largest).scale < least ? fitting(area, most) : fitting(whole, largest));
    glideTo(framed());
  }

  function grip() {
    const [a, b = a] = pointers.values();
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, spread: Math.hypot(a.x - b.x, a.y - b.y) || 1 };
  }

  drawing.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    if (event.isPrimary) pointers.clear();
    dragged = pointers.size > 0;
    pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
  });
  drawing.addEventListener("pointermove", ({ pointerId, clientX: x, clientY: y, buttons }) => {
    const last = pointers.get(pointerId);
    if (!last || !buttons || (!dragged && Math.hypot(x - last.x, y - last.y) < SLOP)) return;
    dragged = true;
    drawing.setPointerCapture(pointerId);
    const before = grip();
    pointers.set(pointerId, { x, y });
    carry(before, grip(), grip().spread / before.spread);
  });
  for (const end of ["pointerup", "pointercancel"]) {
    drawing.addEventListener(end, (event) => pointers.delete(event.pointerId));
  }
  drawing.addEventListener(
    "click",
    (event) => dragged && event.detail && event.stopImmediatePropagation(),
    true,
  );
  drawing.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const at = { x: event.clientX, y: event.clientY };
      const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 16 : 1));
      carry(at, { x: at.x - across, y: at.y }, Math.exp(-down * (event.ctrlKey ? 0.01 : 0.002)));
    },
    { passive: false },
  );
  drawing.addEventListener("keydown", (event) => {
    const [x, y] = KEYS[event.key] ?? [];
    if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
    if (event.key in KEYS) carry({ x: 0, y: 0 }, { x: 60 * x, y: 60 * y });
    else if ("+=-".includes(event.key)) zoom(event.key === "-" ? 1 / 1.5 : 1.5);
    else if (event.key === "0") show();
    else return;
    event.preventDefault();
  });
  new ResizeObserver(([{ contentRect }]) => {
    if (!contentRect.width || !contentRect.height) return;
    size = contentRect;
    cancelAnimationFrame(glide);
    look(framed ? framed() : camera);
  }).observe(drawing.parentNode);

  /** `relax` undoes an offer, but not what the user has done. */
  return { zoom, show, offer, relax: () => framed && show() };
}
