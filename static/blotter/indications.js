// The table of indications: its tabs, filters, columns and selection.
import { choose, chosen } from "./choices.js";
import * as shared from "./columns.js";
import { averagePrice, chip, countdown, draw, markup, NOTHING, rate, size, withCommas } from "./format.js";
import { Grid } from "./grid.js";
import { drawOn, instrumentOf, me, quoteOf, rowsOf, table } from "./store.js";
import { focused } from "./views.js";

const TABS = ["All", "Active", "Inactive", "Unmarketable", "Filled"];
const TAB_OF = {
  "In pool": "Active",
  "Matched": "Active",
  "Inviting": "Active",
  "Unmarketable": "Unmarketable",
  "Filled": "Filled",
};
const $ = (id) => document.getElementById(id);
const panel = $("indications");
const selected = new Set();
let hiddenCount = 0;
let hasBonds = false;

function stateOf(row) {
  const { halted, minimum = 0, calendar, kind } = instrumentOf(row.symbol) ?? {};
  const { mid } = quoteOf(row.symbol);
  if (row.status === "filled") return "Filled";
  if (halted) return "Halted";
  if (row.matched) return "Matched";
  if (row.ti) return "Inviting";
  if (me().stopped) return "Stopped";
  if (!row.in_pool) return "Out of pool";
  if (!row.working_quantity) return "Placed away";
  if (row.working_quantity < minimum) return "Too small";
  if (table("markets").get(calendar)?.open === false) return "Awaits open";
  // N4: a bond needs only its limit to overlap the contra's, wherever the mid is.
  const away = kind === "equity" && row.limit && mid &&
    (row.side === "buy" ? mid - row.limit : row.limit - mid);
  return away > 0 ? "Unmarketable" : "In pool";
}

const isStock = ({ symbol }) => instrumentOf(symbol)?.kind === "equity";
const isBond = ({ symbol }) => instrumentOf(symbol)?.kind === "bond";
const ofAdv = (row) =>
  instrumentOf(row.symbol)?.adv ? row.working_quantity / instrumentOf(row.symbol).adv : null;

function canInvite(row) {
  const state = stateOf(row);
  if (isBond(row)) return state === "In pool" && me().opted_in;
  return ["In pool", "Out of pool", "Unmarketable"].includes(state) && me().sends_two_way;
}

function needsCleaningUp(row) {
  const left = row.available_quantity;
  return me().routines?.clean_up && isStock(row) && row.executed_quantity && left && left <= row.tolerance &&
    !rowsOf("orders").some(({ indication }) => indication === row.id);
}

const ioiBox = (row) =>
  isStock(row) && markup`<form class="ioi-box ${row.iois > 0 && "lit"}" data-then="keep"
    data-api="PATCH indications/${row.id}/"><input type="checkbox" name="ioi" data-submits
    aria-label="Take IOIs in ${row.symbol}" ${row.ioi && "checked"} ${!row.own && "disabled"}>${
    row.iois > 0 &&
    markup`<button type="button" data-reopens="${row.id}" title="Open its alert">${row.iois} IOI${
      row.iois > 1 && "s"
    }</button>`
  }</form>`;

function everyIoiBox() {
  const stocks = rowsOf("indications").filter((row) => row.own && isStock(row));
  return markup`<form data-api="POST indications/bulk/" data-then="keep"><label class="check"><input
    type="checkbox" name="ioi" data-submits aria-label="IOI: take them in every stock"
    ${stocks.length > 0 && stocks.every(({ ioi }) => ioi) && "checked"}>IOI</label></form>`;
}

function status(row) {
  const state = stateOf(row);
  const text = markup`${state}${row.ti && markup` ${countdown(row.ti.expires_at)}`}`;
  return [
    chip(text, state.toLowerCase().replace(" ", "-")),
    row.ti?.limit_away && chip("Limit away", "stopped"),
  ];
}

function actions(row) {
  const opens = (name, key, text, tone) =>
    markup`<button class="${tone}" data-key="${key}"
      data-opens="/blotter/indications/${row.id}/${name}/">${text}</button>`;
  const cleanUp = () =>
    markup`<form data-api="POST indications/${row.id}/clean-up/" data-retriable data-then="keep"><input type="hidden"
      name="quantity" data-kind="count" value="${row.available_quantity}"><button class="accent"
      title="Clean-up: a firm order in the mid pool, within this row's limit">${
      row.side === "buy" ? "Buy" : "Sell"
    }
      ${size(row.available_quantity)} at the mid</button></form>`;
  if (!row.own) return "";
  const invite = row.ti ? opens("invite", "i", "Edit TI") : canInvite(row) && opens("invite", "i", "Invite");
  return [needsCleaningUp(row) ? cleanUp() : invite, opens("edit", "e", "Edit")];
}

const COLUMNS = [
  {
    title: "Select",
    kind: "tick",
    always: true,
    head: () => markup`<input id="select-all" type="checkbox" aria-label="Select all that are shown">`,
    cell: (row) =>
      row.own && markup`<input type="checkbox" data-selects aria-label="Select ${row.side} ${row.symbol}"
        ${selected.has(row.id) && "checked"}>`,
  },
  shared.sideColumn,
  shared.instrumentColumn,
  { ...shared.nameColumn, from: 1400 },
  { ...shared.textColumn("Symbol", "symbol"), from: Infinity },
  { ...shared.textColumn("Trader", "trader"), applies: () => "supervises" in document.body.dataset },
  { title: "IOI", head: everyIoiBox, cell: ioiBox },
  shared.sizeColumn("Available", "available_quantity"),
  shared.priceColumn("Limit", ({ limit }) => limit),
  ...shared.quoteColumns,
  {
    title: "Yield",
    hint: "Per cent, at the reference price",
    numeric: true,
    applies: () => hasBonds,
    value: ({ symbol }) => quoteOf(symbol).yield,
    cell: ({ symbol }) => rate(quoteOf(symbol).yield),
  },
  { title: "Status", value: stateOf, cell: status },
  shared.sizeColumn("Executed", "executed_quantity"),
  { ...shared.sizeColumn("Leaves", "working_quantity"), from: 980 },
  {
    title: "% ADV",
    numeric: true,
    value: ofAdv,
    cell: (row) => ofAdv(row) === null ? NOTHING : `${(100 * ofAdv(row)).toFixed(1)}%`,
  },
  {
    title: "Avg price",
    numeric: true,
    from: 1060,
    value: (row) => row.average_price,
    cell: (row) => averagePrice(row.average_price),
  },
  { ...shared.sizeColumn("Quantity", "quantity"), from: 1800 },
  { ...shared.sizeColumn("Placed away", "placed_away"), from: 1800 },
  { ...shared.sizeColumn("Tolerance", "tolerance"), from: 1800 },
  { ...shared.textColumn("Account", "account"), from: 2000 },
  { title: "Actions", kind: "actions", numeric: true, always: true, cell: actions },
];

/** A test for each end of a range that is typed. A row that lacks the figure fails it. */
function bondTests() {
  const ends = $("bond-filters").hidden
    ? []
    : [...$("bond-filters").elements].filter(({ value }) => value.trim());
  return ends.map(({ name, value, dataset: { end } }) => ({ symbol }) => {
    const figure = (name === "yield" ? quoteOf(symbol) : instrumentOf(symbol))?.[name];
    const beyond = parseFloat(figure) - parseFloat(value.replace(",", "."));
    return end === "from" ? beyond >= 0 : beyond <= 0;
  });
}

function isNamed({ symbol }, text) {
  const { label, name, also } = instrumentOf(symbol) ?? {};
  return [symbol, label, name, also].join(" ").toLowerCase().includes(text);
}

function read() {
  const [all, tests, text] = [rowsOf("indications"), bondTests(), $("search").value.trim().toLowerCase()];
  const [tab, invitedOnly] = [chosen("tab") ?? "All", $("invitations-only").checked];
  const tabs = Object.fromEntries(TABS.map((name) => [name, []]));
  for (const row of all) {
    if ((text && !isNamed(row, text)) || (invitedOnly && !row.invited) || !tests.every((test) => test(row))) {
      continue;
    }
    for (const name of ["All", TAB_OF[stateOf(row)] ?? "Inactive"]) tabs[name].push(row);
  }
  draw(
    $("states"),
    TABS.map((name) =>
      markup`<button value="${name}" aria-pressed="${String(name === tab)}">${name}
        <span>${withCommas(tabs[name].length)}</span></button>`
    ),
  );
  [hiddenCount, hasBonds] = [all.length - tabs[tab].length, all.some(isBond)];
  $("filter-bonds").hidden = !hasBonds;
  return tabs[tab];
}

function empty(shown) {
  if (table("loading").size || !table("status").size) return "Loading…";
  if (hiddenCount) {
    return markup`${
      withCommas(hiddenCount)
    } hidden by your filters. <button class="plain" data-show-all>Show all</button>`;
  }
  return !shown &&
    markup`<strong>No indications yet.</strong> Add one above, or upload a list. It binds you to
    nothing, and no other firm sees it.`;
}

const rowClass = (row) =>
  [
    selected.has(row.id) && "selected",
    row.symbol === focused() && "focused",
    stateOf(row) === "Halted" && "halted",
  ]
    .filter(Boolean).join(" ");

const grid = panel && new Grid(panel, { columns: COLUMNS, read, empty, rowClass, holdsStill: true });

/** A row that a filter hides is never acted on. */
const selection = () => grid.rows.filter(({ id }) => selected.has(id));

function refresh(options) {
  grid.refresh(options);
  const [rows, bulk] = [selected.size ? selection() : [], $("bulk")];
  [bulk.hidden, $("tools").hidden] = [!rows.length, rows.length > 0];
  bulk.elements.ids.value = rows.map(({ id }) => id).join(" ");
  bulk.querySelector("strong").textContent = `${withCommas(rows.length)} selected`;
  $("invite-selected").hidden = !rows.some(isBond);
  const all = rows.length > 0 && rows.length === grid.rows.filter(({ own }) => own).length;
  Object.assign($("select-all"), { checked: all, indeterminate: rows.length > 0 && !all });
}

/** B2: the selected bonds become the group that the dialog offers first. */
function offerTheSelection({ target: dialog }) {
  const [group, bonds] = [dialog.querySelector("select[name=group]"), selection().filter(isBond)];
  if (!group || !bonds.length) return;
  const option = new Option(`The ${bonds.length} selected`, bonds.map(({ symbol }) => symbol).join(" "));
  option.dataset.name = "symbols";
  group.prepend(option);
  option.selected = true;
  if (bonds.every(({ side }) => side === bonds[0].side)) group.form.elements.side.value = bonds[0].side;
}

function select(rows, wanted) {
  for (const { id, own } of rows) selected[wanted && own ? "add" : "delete"](id);
  refresh();
}

function drawColumnChoices() {
  const optional = COLUMNS.filter((column) => !column.always && (column.applies?.() ?? true));
  draw(
    $("column-choices"),
    optional.map((column) =>
      markup`<label class="check"><input type="checkbox" value="${column.title}"
        ${grid.isShown(column) && "checked"}>${column.title}</label>`
    ),
  );
}

function refilter() {
  choose("invitations-only", $("invitations-only").checked);
  panel.scrollTop = 0;
  refresh({ move: true });
}

if (panel) {
  $("invitations-only").checked = Boolean(chosen("invitations-only"));
  drawOn("indications instruments quotes markets status loading orders", refresh);
  addEventListener("focused", () => refresh());
  for (const id of ["search", "invitations-only", "bond-filters"]) $(id).addEventListener("input", refilter);
  $("states").addEventListener("click", ({ target }) => {
    choose("tab", target.closest("button")?.value ?? chosen("tab"));
    refilter();
  });
  panel.addEventListener("click", ({ target }) => {
    if (target.dataset.sorts) refresh();
    if (!("showAll" in target.dataset)) return;
    [$("search").value, $("invitations-only").checked] = ["", false];
    choose("tab", "All");
    $("bond-filters").reset();
    refilter();
  });
  panel.addEventListener("change", ({ target }) => {
    if (target.id === "select-all") {
      select(target.checked ? grid.rows : rowsOf("indications"), target.checked);
    }
    if ("selects" in target.dataset) select([target.closest("tr").row], target.checked);
  });
  $("filter-bonds").addEventListener("click", ({ target }) => {
    target.ariaExpanded = !$("bond-filters").toggleAttribute("hidden");
    refilter();
  });
  $("column-choices").addEventListener("beforetoggle", drawColumnChoices);
  $("column-choices").addEventListener(
    "change",
    ({ target }) => grid.showColumn(target.value, target.checked),
  );
  $("bulk").addEventListener("sent", () => select(rowsOf("indications"), false));
  $("dialog").addEventListener("opened", offerTheSelection);
}
