// Suggests instruments as the trader types, and tells a ticket what the chosen one is worth.
import { setBond } from "./bonds.js";
import { echo } from "./fields.js";

const LARGE_FACE = 100_000_000;

function describe(form, instrument) {
  if (!form) return;
  Object.assign(form.dataset, {
    instrumentName: instrument?.name ?? "",
    instrumentKind: instrument?.kind ?? "",
    currency: instrument?.currency ?? "",
    reference: instrument?.reference_price ?? "",
    large: (instrument?.kind === "bond" ? LARGE_FACE : instrument?.adv) ?? "",
  });
  setBond(form, instrument && !instrument.why_no_yield ? instrument.symbol : "");
}

async function suggest(field) {
  const search = field.value.trim();
  if (!search) return;
  const response = await fetch(`/api/v1/instruments/?${new URLSearchParams({ search, limit: 20 })}`).catch(
    () => null,
  );
  if (!response?.ok) return;
  const { results } = await response.json();
  if (search !== field.value.trim()) return;
  const fitting = results.filter(({ kind }) => field.dataset.suggests.includes(kind));
  field.list.replaceChildren(...fitting.map(({ name, symbol }) => new Option(name, symbol)));
  describe(
    field.form,
    results.find(({ symbol, cusip, isin }) => [symbol, cusip, isin].includes(search.toUpperCase())),
  );
  if (field.form && !field.form.querySelector(".refusal")) echo(field.form);
}

for (const field of document.querySelectorAll("[data-suggests]")) {
  let waiting;
  field.addEventListener("input", () => {
    describe(field.form, null);
    clearTimeout(waiting);
    waiting = setTimeout(() => suggest(field), 120);
  });
  field.form?.addEventListener("reset", () => describe(field.form, null));
}
