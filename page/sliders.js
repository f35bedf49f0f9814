// A slider and a box for each parameter and initial value.

import { byId, make, tidy } from "./dom.js";

/** @typedef {(slider: Slider, value: string) => void} Listener */

/** @param {Slider} slider @param {string | undefined} chosen @param {Listener} listener */
function row(slider, chosen, listener) {
  const id = `slider-${slider.name}`;
  const [min, max, step] = [slider.low, slider.high, slider.step].map((value) => tidy(value));
  const range = make("input", { id, type: "range", min, max, step });
  const box = make("input", { type: "text", inputMode: "decimal", ariaLabel: `The value of ${slider.name}` });
  /** A typed value widens the slider to reach it. @param {string} value */
  const show = (value) => {
    if (Number(value) < Number(range.min)) range.min = value;
    if (Number(value) > Number(range.max)) range.max = value;
    range.value = box.value = value;
    box.classList.toggle("changed", Number(value) !== Number(tidy(slider.value, 7)));
  };
  /** @param {string} value */
  const choose = (value) => {
    show(value);
    listener(slider, value);
  };
  show(chosen ?? tidy(slider.value, 7));
  range.oninput = () => choose(range.value);
  box.onchange = () => choose(box.value.trim().replace(/^(-?\d+),(\d+)$/, "$1.$2") || tidy(slider.value));
  return [make("label", { htmlFor: id }, slider.name), range, box];
}

/** @param {Description} model @param {Values} values @param {Listener} listener */
export function showSliders(model, values, listener) {
  /** @param {string} heading @param {(slider: Slider) => boolean} belongs */
  const group = (heading, belongs) => {
    const chosen = new Map(Object.entries(values));
    const rows = model.sliders.filter(belongs).flatMap((slider) => row(slider, chosen.get(slider.name), listener));
    return rows.length ? [make("h2", {}, heading), ...rows] : [];
  };
  /** @param {Slider} slider */
  const isStep = (slider) => slider.name === "dt" && model.kind !== "flow" && model.kind !== "hybrid";
  const focused = document.activeElement?.id;
  byId("sliders").replaceChildren(
    ...group("Step", isStep),
    ...group("Parameters", (slider) => !slider.isInitial && !isStep(slider)),
    ...group("Initial values", (slider) => slider.isInitial),
    model.leftOut ? make("p", {}, `${model.leftOut} elements of large arrays have no slider.`) : "",
  );
  if (focused?.startsWith("slider-")) document.getElementById(focused)?.focus();
}
