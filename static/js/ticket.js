// Suggests instruments as the trader types, and tells the ticket what the chosen one is worth.
import { echo } from "./fields.js";

const ticket = document.getElementById("ticket");
let waiting;

function choose(instrument) {
  Object.assign(ticket.dataset, {
    instrumentName: instrument?.name ?? "",
    instrumentKind: instrument?.kind ?? "",
    currency: instrument?.currency ?? "",
    reference: instrument?.previous_close ?? "",
  });
}

async function suggest() {
  const typed = () => ticket.elements.symbol.value.trim();
  const search = typed();
  if (!search) return;
  const response = await fetch(`/api/v1/instruments/?${new URLSearchParams({ search, limit: 20 })}`).catch(() => null);
  if (!response?.ok) return;
  const { results } = await response.json();
  if (search !== typed()) return;
  const options = results.filter(({ kind }) => (ticket.dataset.kinds ?? "equity bond").includes(kind)).map(({ name, symbol }) => new Option(name, symbol));
  document.getElementById("instruments").replaceChildren(...options);
  choose(results.find(({ symbol, cusip, isin }) => [symbol, cusip, isin].includes(search.toUpperCase())));
  if (!ticket.querySelector(".refusal")) echo(ticket);
}

ticket?.elements.symbol.addEventListener("input", () => {
  choose(null);
  clearTimeout(waiting);
  waiting = setTimeout(suggest, 120);
});
ticket?.addEventListener("reset", () => choose(null));
