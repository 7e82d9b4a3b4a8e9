// A click on a column's header sorts by it: up, down, and then as the venue sent it.
import { choose, chosen } from "./choices.js";

const NEXT = { undefined: "ascending", ascending: "descending" };
const inWords = new Intl.Collator("en", { numeric: true }).compare;

function valueIn(row, header) {
  const cell = row.cells[header.cellIndex];
  const text = cell.dataset.sortsAs ?? cell.textContent.trim();
  return header.classList.contains("n") ? Number(/-?[\d.]+/.exec(text.replaceAll(",", ""))?.[0] ?? -Infinity) : text;
}

/** It moves only the rows that are out of place. `place` is a row's place in the venue's own order. */
export function sort(panel) {
  const body = panel.querySelector("tbody");
  if (!body) return;
  const { column, way } = chosen(`sort-${panel.id}`) ?? {};
  const headers = [...panel.querySelectorAll("th")];
  const header = way && headers.find((each) => each.textContent === column);
  for (const each of headers) each.ariaSort = each === header ? way : null;
  const sign = way === "descending" ? -1 : 1;
  const rows = [...body.rows].map((row, at) => ({ row, place: (row.place ??= at), value: header ? valueIn(row, header) : 0 }));
  const compare = (one, other) => (typeof one === "string" ? inWords(one, other) : (one > other) - (one < other));
  rows.sort((one, other) => sign * compare(one.value, other.value) || one.place - other.place);
  let next = body.firstElementChild;
  for (const { row } of rows) {
    if (row === next) next = next.nextElementSibling;
    else body.insertBefore(row, next);
  }
}

/** For a panel that has just been drawn afresh, in the venue's order. */
export function sortAfresh(panel) {
  for (const row of panel.querySelectorAll("tbody tr")) row.place = undefined;
  sort(panel);
}

for (const panel of document.querySelectorAll("[data-sortable]")) {
  sort(panel);
  panel.addEventListener("click", ({ target }) => {
    if (!target.matches("th > button")) return;
    const { column, way } = chosen(`sort-${panel.id}`) ?? {};
    choose(`sort-${panel.id}`, { column: target.textContent, way: NEXT[column === target.textContent ? way : undefined] });
    sort(panel);
  });
}
