// The one dialog, whose content htmx fetches.
import { echo } from "./fields.js";

const dialog = document.getElementById("dialog");
let shown;

export const openDialog = (url) => htmx.ajax("GET", shown = url, { target: dialog, source: dialog });
export const reloadDialog = () => openDialog(shown);

export function closeDialog() {
  dialog.close();
  dialog.replaceChildren();
}

dialog.addEventListener("htmx:afterSwap", () => {
  if (!dialog.open) dialog.show();
  (dialog.querySelector("input:not([type=hidden]), select") ?? dialog.querySelector("button")).focus();
  for (const form of dialog.querySelectorAll("form[data-api]")) echo(form);
  dialog.dispatchEvent(new Event("opened"));
});
addEventListener("click", ({ target }) => {
  if (target.closest("[data-close]")) closeDialog();
  else if (target.dataset.opens) openDialog(target.dataset.opens);
});
