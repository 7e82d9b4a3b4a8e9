// Keyboard shortcuts. templates/blotter/dialogs/shortcuts.html lists them for the trader. None of them trades.
import { closeDialog } from "./dialog.js";
import { visitNextAlert } from "./rail.js";

const $ = (selector) => document.querySelector(selector);
const inRow = (selector) => document.activeElement.closest("#indications tbody tr")?.querySelector(selector);
const moveFocus = (by) => $(".list:not([hidden]) .scroll")?.grid.moveFocus(by);

function goToTicket() {
  const { symbol, quantity } = $("form.ticket:not([hidden])")?.elements ?? {};
  (symbol?.value && "binds" in symbol.form.dataset ? quantity : symbol)?.select();
}

const KEYS = {
  "?": () => $("#shortcuts")?.click(),
  "/": () => ($(".list:not([hidden]) #search") ?? $("form.ticket:not([hidden]) [name=symbol]"))?.select(),
  n: goToTicket,
  p: visitNextAlert,
  j: () => moveFocus(1),
  k: () => moveFocus(-1),
  x: () => inRow("[data-selects]")?.click(),
  i: () => inRow("[data-key=i]")?.click(),
  e: () => inRow("[data-key=e]")?.click(),
  o: () => ($(".tabs [data-view=book]")?.click(), goToTicket()),
  v: () => $("#invitations-only")?.click(),
  t: () => $("[data-toggle-theme]")?.click(),
  ...Object.fromEntries(
    [...document.querySelectorAll(".tabs a")].map((link, at) => [at + 1, () => link.click()]),
  ),
};

addEventListener("keydown", (event) => {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  if (key === "Escape") return $("#dialog").open ? closeDialog() : target.blur();
  const typing = target.matches("textarea, select, input:not([type=checkbox], [type=radio])") ||
    target.closest("#dialog form, form.ticket");
  if (typing || ctrlKey || metaKey || altKey || !Object.hasOwn(KEYS, key)) return;
  event.preventDefault();
  KEYS[key]();
});
