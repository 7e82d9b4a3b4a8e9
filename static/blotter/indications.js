// The table of indications. An event refetches only its instrument's rows, and redraws those that differ.
import { choose, chosen } from "./choices.js";
import { drawTimes, setClock } from "./clock.js";
import { sort } from "./sorting.js";

const MAX_SYMBOLS = 40; // With more, it is as quick to fetch them all.
const $ = (id) => document.getElementById(id);
const panel = $("indications");
const body = panel?.querySelector("tbody");
const rows = () => [...body.rows];
const shownCheckboxes = () => [...body.querySelectorAll("tr:not([hidden]) [data-selects]")];

let stale = new Set(); // The symbols to refetch. If it holds null, every row is refetched.
let fetching = false;
let nextPlace = body?.rows.length;
let state = chosen("state");

export function refreshRows(symbol = null) {
  if (!panel) return;
  stale.add(symbol);
  if (!fetching) fetchRows();
}

async function fetchRows() {
  fetching = true;
  // Wait a moment, so that all the events of one command share one fetch.
  await new Promise((resolve) => (document.hidden ? resolve() : setTimeout(resolve, 20)));
  while (stale.size) {
    const symbols = stale.has(null) || stale.size > MAX_SYMBOLS ? null : stale;
    stale = new Set();
    const query = symbols ? `?${new URLSearchParams({ symbols: [...symbols] })}` : "";
    try {
      const response = await fetch(panel.dataset.url + query, { redirect: "error" });
      if (!response.ok) throw new Error(response.statusText);
      setClock(response.headers.get("Venue-Clock"));
      merge(await response.text(), symbols);
    } catch {
      stale.add(null);
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
  fetching = false;
}

function merge(html, symbols) {
  const fresh = [...Object.assign(document.createElement("template"), { innerHTML: html }).content.children];
  const ids = new Set(fresh.map(({ id }) => id));
  for (const row of rows()) if (!ids.has(row.id) && (symbols?.has(row.dataset.about) ?? true)) row.remove();
  for (const row of fresh) {
    const [old, source] = [$(row.id), row.outerHTML];
    if (old && old.source !== source) {
      const checkbox = old.querySelector("[data-selects]");
      const [selected, tabIndex] = [checkbox?.checked, old.getAttribute("tabindex")];
      if (tabIndex) row.tabIndex = tabIndex;
      Idiomorph.morph(old, row);
      if (selected) old.querySelector("[data-selects]").checked = true;
    }
    const kept = old ?? body.appendChild(row);
    kept.source = source;
    if (!(old && symbols)) kept.place = nextPlace++;
  }
  if (!(symbols && body.matches(":hover"))) sort(panel); // Rows do not change places under the pointer.
  drawTimes();
  filter();
}

/** A test for each end of a range that is typed. A row that lacks the figure fails it. */
function bondTests() {
  const ends = $("bond-filters").hidden
    ? []
    : [...$("bond-filters").elements].filter(({ value }) => value.trim());
  return ends.map(({ name, value, dataset: { end } }) => (row) => {
    const beyond = parseFloat(row.dataset[name]) - parseFloat(value.replace(",", "."));
    return end === "from" ? beyond >= 0 : beyond <= 0;
  });
}

function filter() {
  const tests = bondTests();
  const text = $("search").value.trim().toLowerCase();
  const counts = new Map([["All", 0], ...(state ? [[state, 0]] : [])]);
  let hidden = 0;
  for (const row of rows()) {
    const { names, state: rowState, invited } = row.dataset;
    const found = names.includes(text) && tests.every((test) => test(row)) &&
      !($("invitations-only").checked && invited === undefined);
    if (found) {
      for (const name of ["All", rowState]) counts.set(name, (counts.get(name) ?? 0) + 1);
    }
    const hide = !found || Boolean(state && state !== rowState);
    if (row.hidden !== hide) row.hidden = hide;
    hidden += hide;
  }
  drawCounts(counts);
  panel.closest("section").classList.toggle("no-bonds", !body.querySelector("[data-bond]"));
  $("no-rows").hidden = body.rows.length > 0;
  $("rows-hidden").hidden = !hidden;
  const notice = `${hidden.toLocaleString("en-US")} hidden by your filters.`;
  $("rows-hidden").firstElementChild.textContent = notice;
  const boxes = [...body.querySelectorAll("[name=ioi]:enabled")];
  $("all-iois").checked = boxes.length > 0 && boxes.every((box) => box.checked);
  countSelected();
}

function drawCounts(counts) {
  const buttons = [...counts].sort(([one], [other]) => one.localeCompare(other)).map(([name, count]) => {
    const button = Object.assign(document.createElement("button"), {
      id: `state-${name}`,
      value: name,
      textContent: `${name} ${count.toLocaleString("en-US")}`,
    });
    button.ariaPressed = name === (state ?? "All");
    return button;
  });
  Idiomorph.morph($("states"), buttons, { morphStyle: "innerHTML" });
}

/** A row that is hidden is never acted on. */
function countSelected() {
  const shown = shownCheckboxes();
  const ids = shown.filter((checkbox) => checkbox.checked).map((checkbox) =>
    checkbox.closest("tr").dataset.id
  );
  const bulk = $("bulk");
  [bulk.hidden, bulk.elements.ids.value] = [!ids.length, ids.join(" ")];
  bulk.querySelector("strong").textContent = `${ids.length.toLocaleString("en-US")} selected`;
  $("invite-selected").hidden = !selectedBonds().length;
  Object.assign($("select-all"), {
    checked: ids.length > 0 && ids.length === shown.length,
    indeterminate: ids.length > 0 && ids.length < shown.length,
  });
}

const selectedBonds = () =>
  [...body.querySelectorAll("tr[data-bond]:not([hidden]) :checked[data-selects]")].map((box) =>
    box.closest("tr").dataset
  );

/** B2: the selected bonds become the group that the dialog offers first. */
function offerTheSelection({ target: dialog }) {
  const [group, bonds] = [dialog.querySelector("select[name=group]"), selectedBonds()];
  if (!group || !bonds.length) return;
  const option = new Option(
    `The ${bonds.length} selected`,
    bonds.map(({ about }) => about).join(" "),
    true,
    true,
  );
  option.dataset.name = "symbols";
  group.prepend(option);
  option.selected = true;
  if (bonds.every(({ bond: side }) => side === bonds[0].bond)) group.form.elements.side.value = bonds[0].bond;
}

export function select(wanted) {
  for (const checkbox of wanted ? shownCheckboxes() : body.querySelectorAll("[data-selects]")) {
    checkbox.checked = wanted;
  }
  countSelected();
}

function saveFilters() {
  choose("state", state);
  choose("invitations-only", $("invitations-only").checked);
  filter();
}

if (panel) {
  $("invitations-only").checked = Boolean(chosen("invitations-only"));
  filter();
  $("search").addEventListener("input", filter);
  $("invitations-only").addEventListener("change", saveFilters);
  $("states").addEventListener("click", ({ target: { value } }) => {
    if (value) state = value === "All" || value === state ? undefined : value;
    saveFilters();
  });
  $("rows-hidden").lastElementChild.addEventListener("click", () => {
    [$("search").value, $("invitations-only").checked, state] = ["", false, undefined];
    $("bond-filters").reset();
    saveFilters();
  });
  $("bond-filters").addEventListener("input", filter);
  $("filter-bonds").addEventListener("click", ({ target }) => {
    target.ariaExpanded = !$("bond-filters").toggleAttribute("hidden");
    filter();
  });
  $("dialog").addEventListener("opened", offerTheSelection);
  $("select-all").addEventListener("change", ({ target }) => select(target.checked));
  body.addEventListener("change", countSelected);
  body.addEventListener("pointerleave", () => sort(panel));
  document.body.addEventListener("changed-at-firm", () => refreshRows());
}
