// Fits the model to a table that the user drops on the page.

import { button, make, tidy } from "./dom.js";
import { Plot } from "./plot.js";
import { recall, remember, state } from "./state.js";

/** A larger table is fitted, but is not kept over a reload. */
const MOST_KEPT = 1_000_000;
/** @type {Upload | null} */
let table = recall("table");

/** @param {File} file */
export async function takeTable(file) {
  const reader = new FileReader();
  await new Promise((resolve) => {
    reader.onloadend = resolve;
    reader.readAsDataURL(file);
  });
  table = { name: file.name, base64: String(reader.result).split(",")[1] ?? "" };
  remember("table", table.base64.length < MOST_KEPT ? table : null);
}

/** @param {Scene} scene @returns {View} */
export function fitting(scene) {
  const plot = new Plot("fit", "Fit", { shape: 0.5, isWide: true });
  const file = make("input", { id: "table", type: "file", accept: ".csv,.tsv,.txt,.dat,.xlsx,.xls,.ods" });
  const invitation = make("span");
  const noise = make("select", {}, ...["normal", "lognormal", "poisson", "negbin"].map((name) => new Option(name)));
  const hints = { free: "a, b", observe: "x=column; y=other", time: "column" };
  const boxes = Object.entries(hints).map(([name, placeholder]) => make("input", { name, type: "text", placeholder }));
  noise.name = "noise";
  /** @type {(HTMLInputElement | HTMLSelectElement)[]} */
  const fields = [noise, ...boxes];
  for (const field of fields) {
    field.id = `fit-${field.name}`;
    field.value = state.choices[field.id] ?? field.value;
    field.onchange = () => {
      state.choices[field.id] = field.value;
      scene.update();
    };
  }
  const adopt = button("Move the sliders to the estimates", () => {
    const estimates = Object.entries(plot.answer?.json?.estimates ?? {});
    const known = estimates.filter(([name]) => scene.model.sliders.some((slider) => slider.name === name));
    scene.setValues(Object.fromEntries(known.map(([name, value]) => [name, tidy(value, 7)])));
  });
  adopt.disabled = true;
  plot.onshow = () => void (adopt.disabled = !plot.answer || plot.answer.failure !== null);
  file.onchange = async () => {
    if (file.files?.[0]) await takeTable(file.files[0]);
    scene.update();
  };
  const labels = ["Fit only", "Pair", "Time"];
  return {
    controls: [
      make("label", { className: "drop" }, invitation, file),
      make("label", {}, "Noise", noise),
      ...boxes.map((box, k) => make("label", {}, labels[k], box)),
      adopt,
    ],
    plots: [plot],
    update() {
      invitation.textContent = table ? `Fitting ${table.name}. Drop another table, or` : "Drop a table here, or";
      plot.element.hidden = !table;
      if (!table) return;
      /** @type {Flag[]} */
      const options = fields.flatMap(({ name, value }) =>
        value.split(";").flatMap((part) => (part.trim() ? [/** @type {Flag} */ ([name, part.trim()])] : [])),
      );
      plot.ask({ ...scene.ask("fit", options), table });
    },
  };
}
