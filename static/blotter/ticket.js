// The tickets, one for each view. A ticket trades only the instrument that is written in it.
//
// Its side and terms stay when the instrument changes. A price is for one instrument, so it is put aside, and
// comes back with that instrument.
import { setBond } from "./bonds.js";
import { kept } from "./choices.js";
import { sideIn } from "./commitments.js";
import { echo, fill } from "./fields.js";
import { draw, markup, size } from "./format.js";
import { instrumentOf, onRows, rowsOf } from "./store.js";
import { focused, focusOn, goTo, view } from "./views.js";

const TYPING_MS = 120;
const PRICES = "input:is([name=price], [name=limit], [name=stop_price])";
const tickets = [...document.querySelectorAll("form.ticket")];
const suggestions = document.getElementById("instruments");

export const ticketOf = (name = view()) =>
  tickets.find(({ dataset }) => dataset.in.split(" ").includes(name));
const takes = (form, instrument) => form.dataset.takes.split(" ").includes(instrument?.kind);
const isOrder = (form) => form && "binds" in form.dataset;

/** Works down the page, because hiding a menu resets it, which can hide or show later fields. */
function showWhatApplies(form) {
  const { kind, long_life_eligible: longLife } = form.instrument ?? {};
  const facts = { kind, longLife: String(longLife) };
  for (const part of form.querySelectorAll("[data-when]")) {
    part.hidden = !part.dataset.when.split(" ").every((condition) => {
      const [name, values] = condition.split("=");
      return values.split(",").includes(name in facts ? facts[name] : form.elements[name].value);
    }) || ("forBonds" in part.dataset && !form.dataset.bond);
    if (part instanceof HTMLOptionElement) part.disabled = part.hidden;
    const choice = part.selected ? part.parentElement : part.querySelector("select");
    if (part.hidden && choice) choice.selectedIndex = 0;
  }
}

/** M6: the trader's own indication on that side. A choice of another is kept, for the venue to refuse. */
function offerIndication(form) {
  const menu = form.elements.indication;
  if (!menu) return;
  const own = rowsOf("indications").find((row) =>
    row.own && row.status === "open" && row.symbol === form.dataset.symbol && row.side === sideIn(form)
  );
  const wanted = menu.value;
  const lost = wanted && wanted !== own?.id && markup`<option value="${wanted}">Another indication</option>`;
  const offer = own && markup`<option value="${own.id}">Your ${own.side} of ${size(own.quantity)}</option>`;
  draw(menu, [markup`<option value="">Nothing</option>`, offer, lost]);
  menu.value = wanted;
}

function putAside(form, fields) {
  const { symbol } = form.dataset;
  for (const field of form.querySelectorAll(fields)) {
    if (symbol) (field.drafts ??= new Map()).set(symbol, field.value);
    if (symbol) field.value = "";
  }
}

function setInstrument(form, instrument) {
  form.instrument = instrument;
  form.dataset.symbol = instrument?.symbol ?? "";
  setBond(form, instrument?.has_yield ? instrument.symbol : "");
  for (const field of form.querySelectorAll("input")) {
    if (instrument && !field.value && field.drafts?.get(instrument.symbol)) {
      fill(form, { [field.name]: field.drafts.get(instrument.symbol) });
    }
    field.drafts?.delete(instrument?.symbol);
  }
  form.fault = instrument && !takes(form, instrument) ? form.dataset.otherwise : "";
  showWhatApplies(form);
  offerIndication(form);
  echo(form);
  if (instrument && form === ticketOf()) focusOn(instrument.symbol);
}

async function get(route) {
  const response = await fetch(`/api/v1/instruments/${route}`).catch(() => null);
  return response?.ok ? response.json() : null;
}

async function lookUp(form, text) {
  await new Promise((resolve) => setTimeout(resolve, TYPING_MS));
  const isCurrent = () => text === form.elements.symbol.value.trim();
  if (!isCurrent()) return;
  const { results = [] } =
    await get(`?${new URLSearchParams({ search: text, limit: suggestions.dataset.most })}`) ?? {};
  const named =
    results.find(({ symbol, cusip, isin }) => [symbol, cusip, isin].includes(text.toUpperCase())) ??
      (results.length ? await get(`${encodeURIComponent(text)}/`) : null);
  if (!isCurrent()) return;
  suggestions.replaceChildren(
    ...results.filter((each) => takes(form, each)).map(({ name, symbol }) => new Option(name, symbol)),
  );
  if (form.instrument) return;
  if (named) return setInstrument(form, { ...named, has_yield: !named.why_no_yield });
  form.fault = results.length ? "" : `No instrument is named “${text}”.`;
  if (!form.querySelector(".refusal")) echo(form);
}

function onTyped(form) {
  const text = form.elements.symbol.value.trim();
  putAside(form, PRICES);
  setInstrument(form, instrumentOf(text.toUpperCase()));
  form.lookingUp = text && lookUp(form, text);
}

/** For a click on a row. The size that was typed is put aside too, since nothing was typed for this one. */
function changeInstrument(form, symbol) {
  if (form.dataset.symbol === symbol) return;
  putAside(form, "input[name=quantity]");
  putAside(form, PRICES);
  form.elements.symbol.value = symbol;
  setInstrument(form, instrumentOf(symbol));
  if (!form.instrument) form.lookingUp = lookUp(form, symbol);
}

/** Fills the view's order ticket, or else the order book's, for the instrument in focus. */
export function fillTicket(terms, next = "quantity") {
  const symbol = focused();
  if (!isOrder(ticketOf()) || view() === "iois") goTo("book");
  const form = ticketOf();
  if (!isOrder(form)) return;
  if (symbol) changeInstrument(form, symbol);
  fill(form, terms);
  form.elements[symbol ? next : "symbol"].focus();
}

/** A ticket with nothing typed in it takes the instrument and side that the trader was looking at. */
function carryOver({ detail: { from } }) {
  const form = ticketOf();
  if (!isOrder(form)) return;
  if (!form.elements.quantity.value && takes(form, instrumentOf(focused()))) {
    changeInstrument(form, focused());
    const before = ticketOf(from);
    if (before?.sideChosen && !form.sideChosen) fill(form, { side: before.elements.side.value });
  }
  if (!form.elements.symbol.value && form.dataset.starts) changeInstrument(form, form.dataset.starts);
  focusOn(form.dataset.symbol ?? "");
  echo(form);
}

for (const form of tickets) {
  form.reset(); // A browser may put back what was typed before a reload.
  showWhatApplies(form);
  echo(form);
  form.elements.symbol.addEventListener("input", () => onTyped(form));
  form.addEventListener("change", ({ target }) => {
    form.sideChosen ||= target.name === "side";
    showWhatApplies(form);
    offerIndication(form);
    echo(form);
  });
  form.addEventListener("cleared", () => setInstrument(form, undefined));
}

addEventListener("viewed", carryOver);
onRows("indications", () => tickets.forEach(offerIndication));
for (const type of ["click", "focusin"]) {
  document.querySelector(".desk").addEventListener(type, ({ target }) => {
    const symbol = target.closest("tr")?.row?.symbol;
    if (!symbol || target.closest("button, input")) return;
    if (isOrder(ticketOf())) changeInstrument(ticketOf(), symbol);
    else focusOn(symbol);
  });
}

const asked = new URLSearchParams(location.search).get("symbol") ?? ticketOf()?.dataset.starts ??
  kept("focus");
if (asked) focusOn(asked.toUpperCase());

// The first snapshot brings the instrument that the address names. Only another spelling has to be looked up.
let isFirstSnapshot = true;
onRows("", () => {
  const form = isFirstSnapshot && asked && isOrder(ticketOf()) && ticketOf();
  isFirstSnapshot = false;
  if (form && !form.elements.symbol.value) changeInstrument(form, instrumentOf(focused())?.symbol ?? asked);
});

// Until the trader chooses, the depth is of the first stock in the list.
onRows("indications prices", () => {
  if (focused() || isOrder(ticketOf())) return;
  const rows = [...rowsOf("indications"), ...rowsOf("prices")];
  focusOn(rows.find(({ symbol }) => instrumentOf(symbol)?.kind === "equity")?.symbol ?? "");
});
