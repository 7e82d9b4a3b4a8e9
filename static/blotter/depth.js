// The focused instrument's depth, prices and chart, and what a click on a price does.
import { working } from "./activity.js";
import { dayOf, timeOf } from "./clock.js";
import {
  capital,
  draw,
  labelOf,
  markup,
  price,
  showsThirtySeconds,
  showThirtySeconds,
  size,
} from "./format.js";
import { apply, drawOn, instrumentOf, quoteOf, rowsOf, table } from "./store.js";
import { fillTicket } from "./ticket.js";
import { focused } from "./views.js";

const LEVELS = 12;
const $ = (id) => document.getElementById(id);

/** The public depth, best first, with the trader's own orders beside it, hidden ones too. */
function levelsOf(symbol, side, displayed) {
  const levels = new Map(displayed.map(({ price, quantity }) => [price, { price, quantity, own: 0 }]));
  for (const order of working()) {
    const { own, book, price, awaiting_stop: waiting } = order;
    if (!own || book !== "lit" || order.symbol !== symbol || order.side !== side || !price || waiting) {
      continue;
    }
    if (!levels.has(price)) levels.set(price, { price, own: 0 });
    levels.get(price).own += order.leaves_quantity;
  }
  const sign = side === "buy" ? -1 : 1;
  return [...levels.values()].sort((one, other) => sign * (one.price - other.price)).slice(0, LEVELS);
}

function sideOfTheBook(symbol, side, displayed, largest) {
  const levels = levelsOf(symbol, side, displayed).map(({ price: at, quantity = 0, own }) =>
    markup`<button type="button" id="level-${side}-${
      at.replace(".", "-")
    }" class="level" data-price="${at}"><svg
      width="${Math.floor(100 * quantity / largest)}%" aria-hidden="true"></svg><span class="unseen">${
      side === "buy" ? "Bid" : "Offer"
    }</span> <span class="yours">${own > 0 && markup`<span class="chip">You ${size(own)}</span>`}</span> <span
      class="side ${side}">${price(at, symbol, { padded: true })}</span> <span>${
      size(quantity)
    }</span></button>`
  );
  const none = markup`<p class="empty">No ${side === "buy" ? "bids" : "offers"} are displayed.</p>`;
  return markup`<div class="levels ${side}">${levels.length ? levels : none}</div>`;
}

function spread(symbol, { phase, indicative_price: opening }) {
  const { bid, mid, ask } = quoteOf(symbol);
  const figure = (name, text) => markup`<span>${name} <strong>${price(text, symbol)}</strong></span>`;
  if (phase === "open") return [figure("Bid", bid), figure("Mid", mid), figure("Ask", ask)];
  if (phase !== "pre_open") return markup`<strong class="${phase}">${capital(phase)}</strong>`;
  return [markup`<span>Pre-open</span>`, opening ? figure("Would open at", opening) : "No opening price yet"];
}

function sales(symbol) {
  const { last_sale: last, last_sale_at: at, official_close: close, official_close_day: day } = quoteOf(
    symbol,
  );
  return [
    last &&
    markup`<span>Last sale <strong>${price(last, symbol)}</strong> ${dayOf(at)} ${
      timeOf(at).slice(0, 5)
    }</span> `,
    close && markup`<span>Official close <strong>${price(close, symbol)}</strong> ${dayOf(day)}</span>`,
  ];
}

function drawDepth() {
  const [symbol, book] = [focused(), table("books").get(focused())];
  draw(
    $("depth-title"),
    symbol ? markup`${labelOf(symbol)} <small>${instrumentOf(symbol)?.name}</small>` : "Depth",
  );
  Object.assign($("notation"), {
    hidden: !instrumentOf(symbol)?.in_32nds,
    textContent: showsThirtySeconds() ? "Show decimals" : "Show 32nds",
  });
  if (!book) {
    return draw($("ladder"), !symbol && markup`<p class="empty">Click a row, or type an instrument.</p>`);
  }
  const largest = Math.max(1, ...[...book.bids, ...book.asks].map(({ quantity }) => quantity));
  draw($("ladder"), [
    sideOfTheBook(symbol, "sell", book.asks, largest),
    markup`<p class="spread">${spread(symbol, book)}</p>`,
    sideOfTheBook(symbol, "buy", book.bids, largest),
    markup`<p class="sales">${sales(symbol)}</p>`,
  ]);
}

/** The latest board-lot prints, as a stepped line in a 100 by 100 box. */
function drawChart() {
  const [symbol, lot] = [focused(), instrumentOf(focused())?.lot];
  const prints = rowsOf("prints").filter((each) =>
    each.symbol === symbol && each.status !== "busted" && each.quantity >= lot
  );
  if (!prints.length) {
    return draw($("chart"), markup`<p class="empty">The chart starts with the first trade.</p>`);
  }
  const [low, ...higher] = prints.map((each) => each.price).sort((one, other) => one - other);
  const high = higher.at(-1) ?? low;
  const heights = prints.map((each) =>
    high === low ? 50 : (95 - 90 * (each.price - low) / (high - low)).toFixed(1)
  );
  const steps = heights.map((height, at) => `V${height}H${(100 * (at + 1) / heights.length).toFixed(1)}`);
  const path = `M0 ${heights[0]}${steps.join("")}`;
  draw(
    $("chart"),
    markup`<header><h2>Last <strong>${price(prints.at(-1).price, symbol)}</strong></h2><small>${prints.length}
      trade${prints.length > 1 && "s"} since ${dayOf(prints[0].at)} ${
      timeOf(prints[0].at).slice(0, 5)
    }</small></header>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="Prices from ${low} to ${high}"><path
      class="area" d="${path}V100H0z"/><path d="${path}"/></svg><p class="scale"><small>${
      price(high, symbol)
    }</small>
      <small>${price(low, symbol)}</small></p>`,
  );
}

drawOn("books quotes orders instruments", drawDepth);
drawOn("prints instruments", drawChart);
addEventListener("focused", () => (drawDepth(), drawChart()));

// The book can move between aiming and clicking. What counts is the price that was pressed.
let pressed;
$("ladder").addEventListener(
  "pointerdown",
  ({ target }) => pressed = target.closest("[data-price]")?.dataset.price,
);
$("ladder").addEventListener("click", ({ target, detail }) => {
  const at = detail ? pressed : target.dataset.price;
  if (at) fillTicket({ price: at });
});
$("notation").addEventListener("click", () => {
  showThirtySeconds(!showsThirtySeconds());
  apply({ rows: [["instruments", focused(), instrumentOf(focused())]] }); // Whatever shows its prices is redrawn.
});
