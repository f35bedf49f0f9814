// What the user has done, kept in the browser so that it survives a reload.

/** @param {string} text @returns {Omit<State, "base" | "shelved">} */
export function fresh(text) {
  return { text, values: {}, form: null, derivedValues: {}, tab: "", choices: {}, starts: [], zooms: {} };
}

/** @type {State} */
export const state = { ...fresh(""), base: "", shelved: null };
let key = "";

/** @param {string} name */
export function recall(name) {
  try {
    return JSON.parse(localStorage.getItem(`verhulst:${name}`) ?? "null");
  } catch {
    return null;
  }
}

/** Storage can be full or forbidden. The page then works on, and asks before it is left. @param {string} name @param {unknown} value */
export function remember(name, value) {
  try {
    localStorage.setItem(`verhulst:${name}`, JSON.stringify(value));
    window.onbeforeunload = null;
  } catch {
    window.onbeforeunload = (event) => event.preventDefault();
  }
}

/** Takes up where the user left this model, unless the file has changed and there were no edits. @param {Start} start */
export function restore(start) {
  key = `${start.folder}/${start.name} ${start.set}`;
  const values = Object.fromEntries(start.set.map((setting) => setting.split(/\s*=(.*)/s)));
  /** @type {State | null} */
  const kept = recall(key);
  const isWanted = kept && (kept.base === start.text || (kept.shelved ?? kept.text) !== kept.base);
  Object.assign(state, fresh(start.text), { values }, isWanted ? kept : {}, { base: start.text });
}

export function persist() {
  remember(key, state);
}

/** As for `--set`. @param {Values} values @param {string[]} [except] */
export function settings(values, except = []) {
  return Object.entries(values).flatMap(([name, value]) => (except.includes(name) ? [] : `${name}=${value}`));
}
