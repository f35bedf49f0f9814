// The dialog that saves the model. It replaces a file only when the user says so.

import { post } from "./api.js";
import { byId, download } from "./dom.js";

const dialog = byId("saving", HTMLDialogElement);
const name = byId("file-name", HTMLInputElement);
const withValues = byId("with-values", HTMLInputElement);
const [message, replace] = [byId("saving-message"), byId("replace")];

/**
 * @param {string} folder @param {string} suggested
 * @param {(withValues: boolean) => Promise<string | Refusal>} textOf
 * @param {(name: string, text: string) => void} onsaved
 */
export function offerSaving(folder, suggested, textOf, onsaved) {
  /** @param {(text: string, file: string) => Promise<void> | void} action */
  const withText = (action) => async () => {
    const text = await textOf(withValues.checked);
    if (typeof text !== "string") message.textContent = text.error;
    else await action(text, name.value.trim().replace(/(\.pop)?$/, ".pop"));
  };
  /** @param {boolean} mayReplace */
  const save = (mayReplace) =>
    withText(async (text, file) => {
      /** @type {{ saved: string } | { exists: true } | Refusal} */
      const reply = await post("save", { name: file, text, replace: mayReplace });
      replace.hidden = !("exists" in reply);
      if ("exists" in reply) message.textContent = `${file} exists already. Replace it, or choose another name.`;
      else message.textContent = "error" in reply ? reply.error : `Saved as ${reply.saved}`;
      if ("saved" in reply) onsaved(file, text);
    });
  name.value = suggested;
  name.oninput = () => void (replace.hidden = true);
  name.onkeydown = (event) => void (event.key === "Enter" && save(false)());
  replace.hidden = true;
  message.textContent = `The folder is ${folder}`;
  byId("save-here").onclick = save(false);
  replace.onclick = save(true);
  byId("download").onclick = withText((text, file) => download(new Blob([text]), file));
  byId("close").onclick = () => dialog.close();
  dialog.showModal();
}
