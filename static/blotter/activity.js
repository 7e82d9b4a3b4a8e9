// The tables of orders, fills, prints, messages and prices.
import { dayOf, isToday, timeOf } from "./clock.js";
import * as shared from "./columns.js";
import { averagePrice, cents, chip, draw, markup, price, rate, size, withCommas } from "./format.js";
import { Grid } from "./grid.js";
import { allMessages } from "./messages.js";
import { drawOn, instrumentOf, quoteOf, rowsOf, table } from "./store.js";
import { focused } from "./views.js";

const MOST_FILLS = 300;
const $ = (id) => document.getElementById(id);

const newestFirst = (rows, time = "at") =>
  rows.reverse().sort((one, other) => Date.parse(other[time]) - Date.parse(one[time]));

function grid(id, tables, { empty, ...options }) {
  if (!$(id)) return;
  const made = new Grid($(id), { empty: (shown) => !shown && empty, ...options });
  drawOn(`${tables} instruments`, () => made.refresh());
  for (const type of ["focused", "logged"]) addEventListener(type, () => made.refresh());
}

function termsOf(order) {
  const { book, conditional, display_quantity: display, expires_at: until, time_in_force: inForce } = order;
  return [
    order.pending && chip(`Pending ${order.pending}`, "inviting"),
    instrumentOf(order.symbol)?.halted && chip("Halted", "halted"),
    book === "cross" && chip("Closing cross"),
    book === "mid" && chip("Mid pool"),
    conditional && chip("Conditional", order.firm_up_by ? "inviting" : ""),
    order.for_ti ? chip("TI", "inviting") : order.indication && chip("From your indication"),
    order.invite && !order.for_ti && chip("One-way TI"),
    order.origin === "high_touch" &&
    chip("isMember" in document.body.dataset ? "By the desk" : `For ${order.trader}`),
    order.account && chip(order.account),
    order.min_quantity && chip(`Min ${size(order.min_quantity)}`),
    order.long_life && chip("Long Life", "matched"),
    order.awaiting_stop && chip(`Stop ${price(order.stop_price, order.symbol)}`),
    display === 0 ? chip("Dark") : display && chip(`Shows ${size(display)}`),
    until
      ? chip(`Till ${dayOf(until)} ${timeOf(until).slice(0, 5)}`)
      : inForce !== "day" && chip(inForce.toUpperCase()),
  ];
}

export function orderActions({ id, own, trader, for_ti: forTi, indication, pending }) {
  if (!own) return trader;
  const url = forTi ? `/blotter/indications/${indication}/invite/` : `/blotter/orders/${id}/amend/`;
  const off = pending === "cancel" && "disabled";
  return markup`<button data-opens="${url}" ${off}>Amend</button><form data-api="DELETE orders/${id}/"
    data-then="keep"><button ${off}>Cancel</button></form>`;
}

export const working = () => rowsOf("orders").filter(({ status }) => status === "open");

grid("orders", "orders", {
  read: () => newestFirst(working(), "entered_at"),
  empty: "You have no working orders.",
  holdsStill: true,
  columns: [
    shared.sideColumn,
    shared.instrumentColumn,
    shared.sizeColumn("Leaves", "leaves_quantity"),
    {
      ...shared.priceColumn("Price", (order) => order.price),
      cell: (order) =>
        order.price ? price(order.price, order.symbol) : order.book === "mid" ? "Mid" : "Market",
    },
    {
      ...shared.sizeColumn("Executed", "filled_quantity"),
      cell: ({ filled_quantity: done, average_price: at }) =>
        done ? markup`<span title="At an average of ${averagePrice(at)}">${size(done)}</span>` : size(done),
    },
    { title: "Terms", kind: "wide", cell: termsOf },
    { title: "Actions", kind: "actions", numeric: true, cell: orderActions },
  ],
});

const tradeColumns = [
  {
    ...shared.sizeColumn("Quantity", "quantity"),
    cell: ({ status, quantity, capped, reason }) =>
      markup`${status !== "good" && markup`<span class="chip stopped" title="${reason}">${status}</span> `}${
        size(quantity)
      }${capped && markup`<abbr title="More than this traded">+</abbr>`}`,
  },
  {
    ...shared.priceColumn("Price", (trade) => trade.price),
    cell: (trade) =>
      markup`${price(trade.price, trade.symbol)}${
        trade.yield && markup` <small>${rate(trade.yield)}%</small>`
      }`,
  },
];

grid("fills", "fills", {
  read: () => newestFirst(rowsOf("fills")),
  empty: "Your trades will be listed here, with what each saved against the NBBO.",
  rowClass: ({ status }) => status,
  columns: [
    shared.timeColumn,
    shared.sideColumn,
    shared.instrumentColumn,
    ...tradeColumns,
    {
      title: "Saved",
      hint: "Against buying at the offer, or selling at the bid, of its moment",
      numeric: true,
      value: ({ saved }) => saved,
      cell: ({ saved, nbbo_bid: bid, nbbo_ask: ask }) =>
        markup`<span title="The NBBO was ${price(bid)} / ${price(ask)}">${cents(saved)}</span>`,
    },
    { ...shared.textColumn("Account", "account"), from: 1200 },
    { ...shared.textColumn("Broker", "broker"), hint: "The dealer that clears it", from: 720 },
    {
      ...shared.textColumn("Settles", "settlement_date"),
      cell: (fill) => dayOf(fill.settlement_date),
      from: 720,
    },
    {
      title: "Amount",
      hint: "With accrued interest, where a bond has a yield",
      numeric: true,
      value: ({ notional }) => notional,
      cell: (fill) =>
        markup`<span title="Settles ${fill.settlement_date}. Accrued interest: ${
          cents(fill.accrued_interest)
        }">${
          fill.yield ? cents(fill.net_money) : withCommas(fill.notional)
        }</span> <small>${fill.currency}</small>`,
    },
  ],
});

/** Y6: the tape caps a block's size for everybody, but its own parties know it from their fills. */
function withOwnSizes(prints) {
  const own = new Map(
    prints.some(({ capped }) => capped) ? rowsOf("fills").map((fill) => [fill.trade, fill]) : [],
  );
  return prints.map((print) =>
    own.has(print.id) ? { ...print, quantity: own.get(print.id).quantity, capped: false } : print
  );
}

const brokers = {
  title: "Brokers",
  kind: "quiet",
  numeric: true,
  cell: (print) => `${print.buy_broker} / ${print.sell_broker}`,
};

for (const [id, about] of [["tape", [shared.instrumentColumn]], ["prints", []]]) {
  grid(id, `${id} fills`, {
    read: () =>
      newestFirst(withOwnSizes(rowsOf(id).filter(({ symbol }) => id === "tape" || symbol === focused()))),
    empty: "Every trade prints here, without names.",
    rowClass: ({ status }) => status,
    columns: [shared.timeColumn, ...about, ...tradeColumns, brokers],
  });
}

grid("messages", "messages", {
  read: () => newestFirst(allMessages()),
  empty: "Today's alerts, what became of each, and each refusal will be listed here.",
  rowClass: ({ kind }) => `said-${kind}`,
  columns: [shared.timeColumn, shared.instrumentColumn, {
    ...shared.textColumn("Message", "text"),
    kind: "wide",
  }],
});

grid("prices", "prices quotes", {
  read: () => rowsOf("prices"),
  empty: "Nothing is listed yet. Compliance adds instruments in the console.",
  rowClass: ({ symbol }) => symbol === focused() ? "focused" : "",
  columns: [
    shared.instrumentColumn,
    shared.nameColumn,
    ...shared.quoteColumns,
    shared.priceColumn("Last sale", ({ symbol }) => quoteOf(symbol).last_sale),
    shared.priceColumn("Previous close", ({ symbol }) => instrumentOf(symbol)?.previous_close),
    { title: "Status", cell: ({ symbol }) => instrumentOf(symbol)?.halted && chip("Halted", "halted") },
  ],
});

/** When the table holds only some of today's fills, the total is left to My day. */
function drawSaved() {
  const todays = rowsOf("fills").filter(({ at }) => isToday(at));
  const totals = new Map();
  for (const { saved, currency } of todays.length < MOST_FILLS ? todays : []) {
    if (saved !== null) totals.set(currency, (totals.get(currency) ?? 0) + Number(saved));
  }
  const amounts = [...totals].map(([currency, total]) =>
    markup`<strong>${currency} ${withCommas(total)}</strong> `
  );
  draw($("saved"), amounts.length > 0 && markup`<span>Saved today</span> ${amounts}`);
  draw($("fills-count"), todays.length || "");
}

drawOn("fills clock", drawSaved);
drawOn("orders", () => draw($("orders-count"), working().length || ""));

// The venue draws these few panels, which change seldom.
drawOn("panels", () => {
  for (const [name, { html }] of table("panels")) {
    if ($(name) && $(name).drawn !== html) {
      Idiomorph.morph($(name), $(name).drawn = html, { morphStyle: "innerHTML" });
    }
  }
});
