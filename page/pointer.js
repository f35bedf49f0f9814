// Pointing at a plot, with the mouse, a finger or the keyboard.

import { make } from "./dom.js";

/** @typedef {import("./plot.js").Plot} Plot */

/** A drag shorter than this share of the panel is a click. */
const LEAST_DRAG = 0.015;
/** @type {Record<string, Point | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @param {number} share */
const inside = (share) => Math.min(1, Math.max(0, share));

/** @param {Axis} axis @param {number} share */
function valueAt({ from, to, isLog }, share) {
  return isLog ? from * (to / from) ** share : from + (to - from) * share;
}

/** Works in shares of the first panel, from its lower left corner. */
class Pointer {
  /** @type {Point} */
  cursor = [0.5, 0.5];
  #ring = make("div", { className: "cursor" });

  /** @param {Plot} plot @param {string} help @param {(key: string) => boolean} onkey Says whether it took the key. */
  constructor(plot, help, onkey) {
    this.plot = plot;
    Object.assign(plot.stage, { tabIndex: 0, role: "application", ariaLabel: help, className: "stage live" });
    plot.stage.append(this.#ring);
    plot.stage.onfocus = () => this.#move([0, 0], 0);
    plot.stage.onkeydown = (event) => {
      const arrow = ARROWS[event.key];
      if (event.ctrlKey || event.metaKey || !plot.frames.length) return;
      if (arrow) this.#move(arrow, event.shiftKey ? 0.005 : 0.04);
      if (arrow || onkey(event.key)) event.preventDefault();
    };
  }

  /** The panel's rectangle on the stage. */
  get #panel() {
    const { left = 0, top = 0, width = 1, height = 1 } = this.plot.frames[0] ?? {};
    const scale = this.plot.stage.clientWidth / (this.plot.picture.querySelector("svg")?.viewBox.baseVal.width ?? 1);
    return new DOMRect(left * scale, top * scale, width * scale, height * scale);
  }

  /** @param {Point} direction @param {number} length */
  #move([dx, dy], length) {
    this.cursor = [inside(this.cursor[0] + dx * length), inside(this.cursor[1] + dy * length)];
    const [left, top] = this.pixels(this.cursor);
    Object.assign(this.#ring.style, { left: `${left}px`, top: `${top}px` });
  }

  /** @param {MouseEvent} event @returns {Point} */
  shares(event) {
    const [stage, panel] = [this.plot.stage.getBoundingClientRect(), this.#panel];
    return [(event.clientX - stage.x - panel.x) / panel.width, 1 - (event.clientY - stage.y - panel.y) / panel.height];
  }

  /** @param {Point} shares @returns {Point} */
  pixels([x, y]) {
    const panel = this.#panel;
    return [panel.x + x * panel.width, panel.y + (1 - y) * panel.height];
  }

  /** @param {Point} shares @returns {Point} */
  data([x, y]) {
    return [valueAt(this.plot.frames[0].x, x), valueAt(this.plot.frames[0].y, y)];
  }
}

/** @param {Plot} plot @param {(point: Point) => void} listener */
export function onPick(plot, listener) {
  /** @param {Point} shares */
  const pick = (shares) => {
    if (plot.frames.length && shares.every((share) => share === inside(share))) listener(pointer.data(shares));
  };
  const pointer = new Pointer(plot, "Arrow keys move a cursor, and Enter starts a trajectory there.", (key) => {
    if (key === "Enter" || key === " ") pick(pointer.cursor);
    return key === "Enter" || key === " ";
  });
  plot.stage.onclick = (event) => pick(pointer.shares(event));
}

/** @param {Plot} plot @param {(window: { x: Interval, y: Interval }) => void} zoomIn @param {() => void} zoomOut */
export function onZoom(plot, zoomIn, zoomOut) {
  /** @param {Point} a @param {Point} b */
  const zoom = (a, b) => {
    const [low, high] = [Math.min, Math.max].map((end) =>
      pointer.data([inside(end(a[0], b[0])), inside(end(a[1], b[1]))]),
    );
    const isResolved = [0, 1].every((k) => high[k] - low[k] > 1e-11 * Math.abs(high[k]));
    if (isResolved) zoomIn({ x: [low[0], high[0]], y: [low[1], high[1]] });
  };
  /** @param {Point} centre */
  const zoomAround = ([x, y]) => zoom([x - 0.2, y - 0.2], [x + 0.2, y + 0.2]);
  const pointer = new Pointer(plot, "Arrow keys move a cursor; plus zooms in there, and minus zooms out.", (key) => {
    const action = ["+", "=", "Enter"].includes(key) ? () => zoomAround(pointer.cursor) : key === "-" ? zoomOut : null;
    action?.();
    return action !== null;
  });

  const box = make("div", { className: "box", hidden: true });
  /** @type {Point | null} */
  let corner = null;
  plot.stage.append(box);
  plot.stage.ondblclick = (event) => plot.frames.length && zoomAround(pointer.shares(event));
  plot.stage.onpointerdown = (event) => {
    if (event.button !== 0 || !plot.frames.length) return;
    corner = pointer.shares(event);
    plot.stage.setPointerCapture(event.pointerId);
  };
  plot.stage.onpointermove = (event) => {
    if (!corner) return;
    const [[x0, y0], [x1, y1]] = [corner, pointer.shares(event)].map(([x, y]) =>
      pointer.pixels([inside(x), inside(y)]),
    );
    const sides = {
      left: Math.min(x0, x1),
      top: Math.min(y0, y1),
      width: Math.abs(x1 - x0),
      height: Math.abs(y1 - y0),
    };
    Object.entries(sides).forEach(([side, pixels]) => box.style.setProperty(side, `${pixels}px`));
    box.hidden = false;
  };
  plot.stage.onpointerup = plot.stage.onpointercancel = (event) => {
    const [from, to] = [corner, pointer.shares(event)];
    [corner, box.hidden] = [null, true];
    const isDrag = from?.every((share, k) => Math.abs(share - to[k]) > LEAST_DRAG);
    if (from && isDrag && event.type === "pointerup") zoom(from, to);
  };
}
