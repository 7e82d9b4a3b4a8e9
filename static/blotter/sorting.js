// A click on a column's header sorts by it: up, down, and then as the venue sent it.
import { choose, chosen } from "./choices.js";

const NEXT_DIRECTION = { undefined: "ascending", ascending: "descending" };
const compareText = new Intl.Collator("en", { numeric: true }).compare;

function valueIn(row, header) {
  const cell = row.cells[header.cellIndex];
  const text = cell.dataset.sortsAs ?? cell.textContent.trim();
  return header.classList.contains("n")
    ? Number(/-?[\d.]+/.exec(text.replaceAll(",", ""))?.[0] ?? -Infinity)
    : text;
}

/** Moves only the rows that are out of order. `row.place` is the row's position as the venue sent it. */
export function sort(panel) {
  const body = panel.querySelector("tbody");
  if (!body) return;
  const { column, way } = chosen(`sort-${panel.id}`) ?? {};
  const headers = [...panel.querySelectorAll("th")];
  const header = way && headers.find((each) => each.textContent.trim() === column);
  for (const each of headers) each.ariaSort = each === header ? way : null;
  const sign = way === "descending" ? -1 : 1;
  const rows = [...body.rows].map((row, at) => ({
    row,
    place: row.place ??= at,
    value: header ? valueIn(row, header) : 0,
  }));
  const compare = (
    one,
    other,
  ) => (typeof one === "string" ? compareText(one, other) : (one > other) - (one < other));
  rows.sort((one, other) => sign * compare(one.value, other.value) || one.place - other.place);
  let next = body.firstElementChild;
  for (const { row } of rows) {
    if (row === next) next = next.nextElementSibling;
    else body.insertBefore(row, next);
  }
}

/** Sorts a panel whose rows have just been redrawn in the venue's order. */
export function sortRedrawn(panel) {
  for (const row of panel.querySelectorAll("tbody tr")) row.place = undefined;
  sort(panel);
}

for (const panel of document.querySelectorAll("[data-sortable]")) {
  sort(panel);
  panel.addEventListener("click", ({ target }) => {
    if (!target.matches("th > button")) return;
    const { column, way } = chosen(`sort-${panel.id}`) ?? {};
    choose(`sort-${panel.id}`, {
      column: target.textContent.trim(),
      way: NEXT_DIRECTION[column === target.textContent.trim() ? way : undefined],
    });
    sort(panel);
  });
}
