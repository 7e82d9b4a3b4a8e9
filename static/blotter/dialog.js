// The one dialog, whose content the venue draws.
import { echo } from "./fields.js";
import { log } from "./messages.js";

const dialog = document.getElementById("dialog");
let shown;

export async function openDialog(url) {
  const response = await fetch(shown = url).catch(() => null);
  const content = await response?.text();
  if (url !== shown) return;
  if (response?.redirected) return location.assign("/sign-in/");
  if (!response?.ok) return log("That could not be opened. Try again.", { kind: "refusal" });
  dialog.innerHTML = content;
  if (!dialog.open) dialog.show();
  (dialog.querySelector("input:not([type=hidden]), select") ?? dialog.querySelector("button")).focus();
  for (const form of dialog.querySelectorAll("form[data-api]")) echo(form);
  dialog.dispatchEvent(new Event("opened"));
}

export const reloadDialog = () => openDialog(shown);

export function closeDialog() {
  shown = null;
  dialog.close();
  dialog.replaceChildren();
}

addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-opens]");
  if (target.closest("[data-close]")) closeDialog();
  else if (opener) openDialog(opener.dataset.opens);
});
addEventListener("viewed", () => dialog.querySelector("[data-edited]") || closeDialog());
