// The editor: a plain text area, over a coloured copy of its text.

import { byId, make } from "./dom.js";

const TOKENS =
  /(#.*)|(^\s*(?:param|init|let|out|time|index|every|when|space|state|choice|final)\b|\b(?:in|cyclic|step|where|steady)\b)|((?<![\p{L}\p{N}_])\d+(?:\.\d+)?(?:e[-+]?\d+)?)/gu;
/** Longer texts go without colours. */
const MOST_COLOURED = 50_000;

const area = byId("text", HTMLTextAreaElement);
const marked = byId("marked");
const message = byId("error");
let wrongLine = 0;

/** @param {string} line */
function coloured(line) {
  /** @type {(Node | string)[]} */
  const parts = [];
  let at = 0;
  for (const match of line.matchAll(TOKENS)) {
    const className = match[1] ? "comment" : match[2] ? "keyword" : "literal";
    parts.push(line.slice(at, match.index), make("span", { className }, match[0]));
    at = match.index + match[0].length;
  }
  return [...parts, line.slice(at)];
}

function paint() {
  const lines = document.createDocumentFragment();
  area.value.split("\n").forEach((line, k) => {
    const parts = area.value.length > MOST_COLOURED ? [line] : coloured(line);
    lines.append(make("div", { className: k + 1 === wrongLine ? "wrong" : "" }, ...parts));
  });
  marked.replaceChildren(lines);
  follow();
}

function follow() {
  marked.scrollTo(area.scrollLeft, area.scrollTop);
}

/** @param {(text: string) => void} listener */
export function onEdit(listener) {
  area.onscroll = follow;
  area.oninput = () => {
    paint();
    listener(area.value);
  };
}

/** @param {string} text */
export function showText(text) {
  area.readOnly = false;
  area.value = text;
  paint();
}

/** Replaces the text as typing would, so that Undo brings it back. @param {string} text */
export function retype(text) {
  area.focus();
  area.select();
  if (!document.execCommand("insertText", false, text)) {
    area.value = text;
    area.dispatchEvent(new Event("input"));
  }
}

/** @param {Refusal | null} refusal @param {string[]} [warnings] */
export function showError(refusal, warnings = []) {
  wrongLine = refusal?.position?.[0] ?? 0;
  message.textContent = refusal?.error ?? warnings.join("\n");
  message.className = refusal ? "" : "doubt";
  area.ariaInvalid = String(refusal !== null);
  document.body.classList.toggle("broken", refusal !== null);
  paint();
}
