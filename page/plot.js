// One figure with its messages, kept up with the newest question.

import { Latest, post, send } from "./api.js";
import { button, download, make } from "./dom.js";

export class Plot {
  /** @type {Frame[]} */
  frames = [];
  /** @type {Answer | null} */
  answer = null;
  onshow = () => {};
  stage = make("div", { className: "stage" });
  picture = make("div");
  #failure = make("pre", { className: "failure", role: "alert" });
  #words = make("div");
  #notes = make("div");
  #latest = new Latest();
  /** @type {Question | null} */
  #question = null;
  #asked = "";
  #shape;

  /**
   * @param {string} name @param {string} title
   * @param {{ shape?: number, isWide?: boolean, hint?: string }} look `shape` is height over width; 0 draws no figure.
   */
  constructor(name, title, { shape = 0.85, isWide = false, hint = "" } = {}) {
    this.#shape = shape;
    const saves = (shape ? ["svg", "png", "pdf", "csv"] : ["csv"]).map((format) => {
      const save = button(format.toUpperCase(), () => this.#save(`${name}.${format}`, format));
      save.title = save.ariaLabel = `Save ${title.toLowerCase()} as ${format.toUpperCase()}`;
      return save;
    });
    this.stage.append(this.picture);
    this.element = make(
      "section",
      { id: `plot-${name}`, className: isWide ? "plot wide" : "plot", ariaLabel: title },
      make("div", { className: "head" }, make("h2", {}, title), ...saves),
      this.#failure,
      this.stage,
      make("p", { className: "hint", hidden: !hint }, hint),
      this.#words,
      make("details", {}, make("summary", {}, "Notes and command"), this.#notes),
    );
  }

  /** Shows the answer to each question in turn, from the roughest to the finest. @param {Question[]} questions */
  ask(...questions) {
    const width = Math.max(280, this.element.clientWidth);
    const height = Math.round(Math.max(280, Math.min(width * this.#shape, innerHeight - 270)));
    const look = { size: this.#shape ? [width, height] : null, dark: document.documentElement.className === "dark" };
    const asked = JSON.stringify([questions, look]);
    if (asked === this.#asked) return;
    this.#asked = asked;
    this.#question = questions[questions.length - 1];
    this.element.ariaBusy = "true";
    this.#latest.run(async (signal) => {
      for (const question of questions) {
        /** @type {Answer | Refusal} */
        const answer = await post("study", { ...question, ...look }, signal);
        if (signal.aborted) return;
        this.#show(answer);
        if (this.#latest.hasNewer) return;
        if ("error" in answer) break;
      }
      this.element.ariaBusy = "false";
    });
  }

  stop() {
    this.#latest.stop();
  }

  /** @param {Answer | Refusal} answer */
  #show(answer) {
    this.element.classList.toggle("failed", "error" in answer);
    this.#failure.textContent = "error" in answer ? answer.error : (answer.failure ?? "");
    this.answer = "error" in answer ? null : answer;
    if ("error" in answer) {
      this.#asked = "";
      this.#words.replaceChildren();
    } else {
      /** @param {string} className @returns {(innerHTML: string) => HTMLElement} */
      const paragraph = (className) => (innerHTML) => make("p", { className, innerHTML });
      this.picture.innerHTML = answer.svg ?? "";
      this.picture.firstElementChild?.setAttribute("aria-label", this.element.ariaLabel ?? "");
      this.frames = answer.frames ?? [];
      this.#words.replaceChildren(
        paragraph("summary")(answer.summary ?? ""),
        ...answer.warnings.map(paragraph("warning")),
        make("div", { innerHTML: answer.table ?? "" }),
      );
      const notes = answer.notes.filter((note) => note !== answer.summary);
      this.#notes.replaceChildren(...notes.map(paragraph("")), make("pre", {}, answer.command));
    }
    this.onshow();
  }

  /** @param {string} name @param {string} format */
  async #save(name, format) {
    if (!this.#question) return;
    const response = await send("study", { ...this.#question, format }).catch(() => null);
    if (response?.headers.get("Content-Type") === "application/octet-stream") download(await response.blob(), name);
    else this.#failure.textContent = response ? (await response.json()).error : "The server does not answer.";
  }
}
