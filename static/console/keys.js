// The keyboard. An element with data-key is pressed, or focused, by that key. In the queue, j and k move.
const SAME_AS = { ArrowRight: "j", ArrowLeft: "k" };

export function onKey(event) {
  const typing = event.target.closest("textarea, select, input:not([type=checkbox])");
  if (event.key === "Escape") return typing?.blur();
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = SAME_AS[event.key] ?? event.key;
  const named = [...document.querySelectorAll("[data-key]")].find((each) => each.dataset.key === key);
  if (named) {
    event.preventDefault();
    return named.matches("a") ? named.click() : named.focus();
  }
  const rows = [...document.querySelectorAll("[data-row]")];
  const here = rows.findIndex((row) => row.closest("tr").contains(document.activeElement));
  if (key === "j") rows[Math.min(here + 1, rows.length - 1)]?.focus();
  if (key === "k") rows[Math.max(here - 1, 0)]?.focus();
  if (key === "x") rows[here]?.closest("tr").querySelector("input").click();
}
