// The public market socket, and what a click on a price does.
import { openDialog } from "./dialog.js";
import { fill } from "./fields.js";
import { keepOpen } from "./socket.js";

const ladder = document.getElementById("ladder");
const symbolField = document.getElementById("depth-symbol"); // Only the indications page has one.
let watching = { symbol: "", stop() {} };

function watch(symbol = "") {
  if (symbol === watching.symbol) return;
  watching.stop();
  const path = () =>
    `/ws/blotter/market/?${new URLSearchParams({ symbols: symbol, depth: 12, interval_ms: 250 })}`;
  watching = { symbol, stop: symbol ? keepOpen(path, { onMessage }) : () => {} };
}

function onMessage({ type }) {
  if (type.startsWith("cross.")) return htmx.trigger(document.body, "cross-moved");
  if (type !== "book.updated") htmx.trigger(document.body, "market-traded");
  if (type.startsWith("book.")) htmx.trigger(document.body, "market-moved");
}

function showDepth(symbol) {
  symbolField.value = symbol;
  sessionStorage.setItem("depth", symbol); // It is forgotten when the tab closes.
  htmx.trigger(document.body, "market-moved");
}

async function fillTicket(terms) {
  const { url } = document.getElementById("new-order")?.dataset ?? {};
  if (url && document.getElementById("order")?.elements.symbol.value !== watching.symbol) {
    await openDialog(`${url}?${new URLSearchParams({ symbol: symbolField.value })}`);
  }
  const ticket = document.getElementById("order");
  if (!ticket) return;
  fill(ticket, terms);
  ticket.elements.quantity.focus();
}

watch(document.querySelector("[data-symbol]")?.dataset.symbol);
ladder?.addEventListener("click", ({ target }) => {
  const level = target.closest("[data-price]");
  if (level) fillTicket({ price: level.dataset.price });
});
(ladder ?? document.getElementById("midpoint"))?.addEventListener("htmx:afterRequest", ({ target }) => {
  const { mid, of } = target.querySelector("[data-mid]")?.dataset ?? {};
  if (symbolField) watch(of);
  const ticket = document.getElementById("order");
  if (mid && ticket?.elements.symbol.value === watching.symbol) {
    ticket.dataset.usual = ticket.dataset.reference = mid;
  }
});

if (symbolField) {
  const stockOf = (row) => row?.querySelector(".ioi-box") && row.dataset.about;
  const first = sessionStorage.getItem("depth") ??
    [...document.querySelectorAll("[data-about]")].map(stockOf).find(Boolean);
  if (first) addEventListener("load", () => showDepth(first));
  symbolField.addEventListener("change", () => showDepth(symbolField.value.trim()));
  document.getElementById("new-order").addEventListener("click", () => fillTicket({}));
  for (const type of ["click", "focusin"]) {
    document.getElementById("indications").addEventListener(type, ({ target }) => {
      const stock = stockOf(target.closest("tr"));
      if (stock && stock !== symbolField.value) showDepth(stock);
    });
  }
}
