// A table of any length. Only the rows in sight are in the page, and only a cell that differs is redrawn.
//
// A column has a `title`, and a `cell` and a `value` to sort by, each a function of the row. With `numeric` it
// is set to the right; with `from` it is hidden, until chosen, in a table narrower than that; with `always` it
// cannot be hidden.
import { choose, chosen } from "./choices.js";
import { drawTimes } from "./clock.js";
import { asMarkup, draw, markup } from "./format.js";

const ROW_PX = 21;
const SPARE_ROWS = 8;
const NEXT_WAY = { undefined: "ascending", ascending: "descending" };
const compare = (one, other) => (one > other) - (one < other);

export class Grid {
  rows = []; // Those that pass the filters.
  #order = []; // As they stand on the screen. Under the pointer, that may include some that have gone.
  #drawn = new Map();

  /** `read` gives the rows. With `holdsStill`, none moves while the pointer is over the table. */
  constructor(element, { columns, read, empty, rowClass = () => "", holdsStill = false }) {
    Object.assign(this, { element, columns, read, empty, rowClass, holdsStill });
    element.innerHTML =
      `<table class="grid-table"><thead><tr></tr></thead><tbody class="gap" aria-hidden="true">
      <tr><td></td></tr></tbody><tbody></tbody><tbody class="gap" aria-hidden="true"><tr><td></td></tr></tbody>
      </table><p class="empty" hidden></p>`;
    element.grid = this;
    [this.table, this.notice] = element.children;
    [this.above, this.body, this.below] = this.table.tBodies;
    element.addEventListener("scroll", () => this.#drawRows(), { passive: true });
    element.addEventListener("pointerleave", () => this.holdsStill && this.refresh({ move: true }));
    this.table.tHead.addEventListener("click", ({ target }) => this.#sortBy(target.dataset.sorts));
    new ResizeObserver(() => this.refresh()).observe(element);
    this.#drawHead();
  }

  get #sorting() {
    return chosen(`sort-${this.element.id}`) ?? {};
  }

  isShown({ title, from = 0 }) {
    return chosen(`columns-${this.element.id}`)?.[title] ?? this.element.offsetWidth >= from;
  }

  showColumn(title, shown) {
    choose(`columns-${this.element.id}`, { ...chosen(`columns-${this.element.id}`), [title]: shown });
    this.refresh();
  }

  #sortBy(column) {
    if (!column) return;
    const { column: before, way } = this.#sorting;
    choose(`sort-${this.element.id}`, { column, way: NEXT_WAY[before === column ? way : undefined] });
    this.refresh({ move: true });
  }

  #drawHead() {
    const shown = this.columns.filter((each) => this.isShown(each) && (each.applies?.() ?? true));
    const { column, way } = this.#sorting;
    if (shown.map(({ title }) => title).join() !== this.shown?.map(({ title }) => title).join()) {
      this.body.replaceChildren();
      this.#drawn.clear();
    }
    this.shown = shown;
    const cells = shown.map(({ title, head, value, hint, ...rest }) => {
      const sorted = way && title === column && markup`aria-sort="${way}"`;
      const content = head?.() ?? (value ? markup`<button data-sorts="${title}">${title}</button>` : title);
      return markup`<th class="${classOf(rest)}" ${sorted} ${
        hint && markup`title="${hint}"`
      }>${content}</th>`;
    });
    const row = this.table.tHead.rows[0];
    if (row.cells.length !== shown.length) row.innerHTML = row.drawn = asMarkup(cells);
    else draw(row, cells);
  }

  /** Reads the rows again. With `move`, the trader has asked for it, so they may move under the pointer. */
  refresh({ move = false } = {}) {
    this.rows = this.#sorted(this.read());
    if (this.holdsStill && !move && this.element.matches(":hover")) {
      const fresh = new Map(this.rows.map((row) => [row.id, row]));
      const kept = this.#order.map((old) => fresh.get(old.id) ?? { ...old, gone: true });
      for (const { id } of kept) fresh.delete(id);
      this.#order = [...kept, ...fresh.values()];
    } else this.#order = this.rows;
    this.table.ariaRowCount = this.#order.length + 1;
    const notice = this.empty(this.#order.length);
    this.notice.hidden = !notice;
    draw(this.notice, notice);
    this.#drawHead();
    this.#drawRows();
  }

  #sorted(rows) {
    const { column, way } = this.#sorting;
    const { value, numeric } = (way && this.columns.find(({ title }) => title === column)) || {};
    if (!value) return rows;
    const sign = way === "descending" ? -1 : 1;
    const keyed = rows.map((
      row,
    ) => [numeric ? Number(value(row) ?? -Infinity) : value(row)?.toLowerCase() ?? "", row]);

    return keyed.sort(([one], [other]) => sign * compare(one, other)).map(([, row]) => row);
  }

  #drawRows() {
    const { scrollTop, clientHeight } = this.element;
    if (!clientHeight) return;
    const count = Math.ceil(clientHeight / ROW_PX) + 2 * SPARE_ROWS;
    const first = Math.max(
      0,
      Math.min(Math.floor(scrollTop / ROW_PX) - SPARE_ROWS, this.#order.length - count),
    );
    const inSight = this.#order.slice(first, first + count);
    const wanted = new Set(inSight.map(({ id }) => id));
    for (const [id, line] of this.#drawn) if (!wanted.has(id)) (line.remove(), this.#drawn.delete(id));
    let next = this.body.firstElementChild;
    inSight.forEach((row, at) => {
      const line = this.#drawRow(row, first + at);
      if (line === next) next = next.nextElementSibling;
      else this.body.insertBefore(line, next);
    });
    this.above.rows[0].style.height = `${first * ROW_PX}px`;
    this.below.rows[0].style.height = `${(this.#order.length - first - inSight.length) * ROW_PX}px`;
    drawTimes(this.body);
  }

  #drawRow(row, place) {
    if (!this.#drawn.has(row.id)) {
      const made = Object.assign(document.createElement("tr"), { tabIndex: -1 });
      made.dataset.id = row.id;
      for (const column of this.shown) made.insertCell().className = classOf(column);
      this.#drawn.set(row.id, made);
    }
    const line = this.#drawn.get(row.id);
    const className = row.gone ? "gone" : this.rowClass(row);
    if (line.className !== className) line.className = className;
    Object.assign(line, { row, ariaRowIndex: place + 2, inert: Boolean(row.gone) });
    this.shown.forEach((column, at) => {
      const [cell, content] = [line.cells[at], column.cell(row)];
      const text = asMarkup(content);
      if (cell.drawn === text) return;
      if (cell.querySelector("button, input")) draw(cell, content);
      else cell.innerHTML = cell.drawn = text;
    });
    return line;
  }

  /** Moves the keyboard's focus up or down, and scrolls to it. */
  moveFocus(by) {
    const from = this.#order.findIndex(({ id }) => id === document.activeElement.closest("tr")?.dataset.id);
    const start = from < 0 ? Math.ceil(this.element.scrollTop / ROW_PX) : from + by;
    const to = Math.max(0, Math.min(this.#order.length - 1, start));
    const least = (to + 1) * ROW_PX + this.table.tHead.offsetHeight - this.element.clientHeight;
    this.element.scrollTop = Math.min(to * ROW_PX, Math.max(least, this.element.scrollTop));
    this.#drawRows();
    this.#drawn.get(this.#order[to]?.id)?.focus({ preventScroll: true });
  }
}

const classOf = ({ numeric, kind = "" }) => numeric ? `n ${kind}` : kind;
