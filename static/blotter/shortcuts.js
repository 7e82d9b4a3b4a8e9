// Keyboard shortcuts. templates/blotter/dialogs/keys.html lists them for the trader.
import { closeDialog } from "./dialog.js";

const $ = (selector) => document.querySelector(selector);
const currentRow = () => document.activeElement.closest("#indications tbody tr");

function moveRowFocus(by) {
  const rows = [...document.querySelectorAll("#indications tbody tr:not([hidden])")];
  const row = rows[Math.max(0, Math.min(rows.length - 1, rows.indexOf(currentRow()) + by))];
  if (row) Object.assign(row, { tabIndex: -1 }).focus();
}

// The pop-up last visited. Focus cannot tell us: the trader leaves its field before the next shortcut.
let lastCard;

function nextPopUp() {
  const cards = [...document.querySelectorAll("#rail .card:not(.gone, [hidden])")].sort((one, other) =>
    one.style.order - other.style.order
  );
  const card = cards[(cards.indexOf(document.activeElement.closest(".card") ?? lastCard) + 1) % cards.length];
  lastCard = card;
  (card?.querySelector("input:not([type=hidden])") ?? card?.querySelector("button:enabled"))?.focus();
}

const KEYS = {
  "?": () => $("#shortcuts").click(),
  "/": () => $("#search, .picker input")?.select(),
  n: () => $("#ticket [name=symbol], #order [name=quantity]")?.focus(),
  p: nextPopUp,
  j: () => moveRowFocus(1),
  k: () => moveRowFocus(-1),
  x: () => currentRow()?.querySelector("[data-selects]")?.click(),
  i: () => currentRow()?.querySelector("[data-key=i]")?.click(),
  e: () => currentRow()?.querySelector("[data-key=e]")?.click(),
  o: () => $("#new-order")?.click(),
  v: () => $("#invitations-only")?.click(),
  t: () => $("[data-toggle-theme]").click(),
  ...Object.fromEntries(
    [...document.querySelectorAll(".tabs a")].map((link, at) => [at + 1, () => link.click()]),
  ),
};

addEventListener("keydown", (event) => {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  if (key === "Escape") return $("#dialog").open ? closeDialog() : target.blur();
  const typing = target.matches("textarea, select, input:not([type=checkbox], [type=radio])") ||
    target.closest("#dialog form, #order, #ticket");
  if (typing || ctrlKey || metaKey || altKey || !Object.hasOwn(KEYS, key)) return;
  event.preventDefault();
  KEYS[key]();
});
