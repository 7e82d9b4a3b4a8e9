// The order book, mid pool and closing cross pages: a ticket that shows only the fields that apply, and the public market socket.
import { fill } from "./fields.js";
import { keepOpen } from "./socket.js";

const symbol = document.querySelector("[data-symbol]")?.dataset.symbol;
const ticket = document.getElementById("order");

/** In the order of the page, since a choice that is hidden falls back to its first option. */
function showWhatApplies() {
  for (const part of ticket.querySelectorAll("[data-when]")) {
    const [name, values] = part.dataset.when.split("=");
    part.hidden = !values.split(",").includes(ticket.elements[name].value);
    if (part instanceof HTMLOptionElement) part.disabled = part.hidden;
    const choice = part.selected ? part.parentElement : part.querySelector("select");
    if (part.hidden && choice) choice.selectedIndex = 0;
  }
}

if (ticket) {
  showWhatApplies();
  ticket.addEventListener("change", showWhatApplies);
  document.getElementById("cross")?.addEventListener("click", ({ target }) => {
    const { offset, quantity } = target.dataset;
    if (!offset) return;
    fill(ticket, { side: offset, type: "limit", quantity, imbalance_only: true });
    ticket.elements.price.focus();
  });
  const ladder = document.getElementById("ladder");
  ladder?.addEventListener("click", ({ target }) => {
    const level = target.closest("[data-price]");
    if (!level) return;
    fill(ticket, { price: level.dataset.price });
    ticket.elements.quantity.focus();
  });
  (ladder ?? document.getElementById("midpoint"))?.addEventListener("htmx:afterRequest", ({ target }) => {
    const { mid } = target.querySelector("[data-mid]").dataset;
    if (mid) ticket.dataset.usual = ticket.dataset.reference = mid;
  });
}

if (symbol) {
  // Choosing a suggestion goes straight there. Typing waits for Enter.
  document.querySelector(".picker input").addEventListener("input", ({ target, inputType }) => {
    if (!inputType || inputType === "insertReplacementText") target.form.submit();
  });
  document.querySelector("[data-32nds]")?.addEventListener("click", ({ target }) => {
    document.cookie = `upstairs-32nds=${target.dataset["32nds"]}; path=/; max-age=31536000; samesite=lax`;
    location.reload();
  });
  keepOpen(() => `/ws/blotter/market/?${new URLSearchParams({ symbols: symbol, depth: 12, interval_ms: 250 })}`, {
    heard({ type }) {
      if (type.startsWith("cross.")) return htmx.trigger(document.body, "cross-moved");
      if (type !== "book.updated") htmx.trigger(document.body, "market-traded");
      if (type.startsWith("book.")) htmx.trigger(document.body, "market-moved");
    },
  });
}
