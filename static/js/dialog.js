// The one dialog, whose content htmx fetches.
import { echo } from "./fields.js";

const dialog = document.getElementById("dialog");

export const closeDialog = () => dialog.close();
export const reloadDialog = () => dialog.querySelector("[data-reload]").click();

dialog.addEventListener("htmx:afterSwap", () => {
  if (!dialog.open) dialog.show();
  dialog.querySelector("input:not([type=hidden]), select")?.focus();
  for (const form of dialog.querySelectorAll("form")) echo(form);
});
dialog.addEventListener("click", ({ target }) => target.closest("[data-close]") && closeDialog());
addEventListener("keydown", ({ key }) => key === "Escape" && closeDialog());
