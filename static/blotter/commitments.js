// What a form would commit the trader to, in the words that its binding buttons carry.
//
// On the form, data-priced says what its price is: a `limit` in the book, an `exact` price, a limit on the
// `mid`, or a limit within the `nbbo`. On a button, data-says is the word that comes first, and data-at is a price
// of its own.
import { brief, capital, labelOf, priceWithCommas, withCommas } from "./format.js";
import { instrumentOf, quoteOf } from "./store.js";

/** A price as a float, for previews and warnings only. The venue reads 32nds exactly. */
export function approximatePrice(text) {
  const [, whole, thirtySeconds] = /^(\d+)-(\d\d)/.exec(text) ?? [];
  return whole ? Number(whole) + thirtySeconds / 32 : Number(text.replaceAll(",", ""));
}

/** The form's instrument, with the price that warnings are measured from. */
export function instrumentIn(form) {
  const { symbol } = form.dataset;
  const instrument = instrumentOf(symbol) ?? form.instrument;
  return instrument &&
    { ...instrument, reference: quoteOf(symbol).reference ?? form.instrument?.reference_price };
}

export const shown = (form, ...names) =>
  [...form.elements].find((field) =>
    names.includes(field.name) && field.matches("input") && !field.closest("form [hidden]")
  );

/** A ticket's third side, Short, is a sale with a marker. */
export const sideIn = (form) => form.elements.side?.value.replace("short", "sell") ?? form.dataset.side;

export const typedPrice = (form) => shown(form, "price", "limit")?.value.trim() || form.dataset.limit || "";

/** In the instrument's currency, at that price or else at the reference price. Zero if neither is known. */
export function worth(instrument, quantity, at) {
  const each = approximatePrice(at) || Number(instrument?.reference ?? 0);
  return quantity * each / (instrument?.kind === "equity" ? 1 : 100);
}

function priceInWords(form, at) {
  const [{ priced }, text] = [form.dataset, priceWithCommas(at)];
  const bound = sideIn(form) === "buy" ? `up to ${text}` : `${text} or more`;
  const stop = shown(form, "stop_price")?.value.trim();
  if (at === "mid") return "at the mid";
  if (priced === "mid") return at ? `at the mid, ${bound}` : "at the mid, no limit";
  if (priced === "nbbo") return at ? `at ${bound}` : "within the NBBO, no limit";
  if (at) return priced === "exact" ? `at ${text}` : `at ${bound}${stop ? `, stop ${stop}` : ""}`;
  if (shown(form, "price")?.required && !("changesOnly" in form.dataset)) return "at …";
  return `at any price${stop ? `, stop ${stop}` : ""}`;
}

/** "Buy 68,000 MAPL at up to 50.02", and what that is worth. */
export function commitment(form, button, quantity) {
  const { at = typedPrice(form), atSpread, upTo } = button.dataset;
  const instrument = instrumentIn(form);
  const isShort = form.elements.side?.value === "short" || "short" in form.dataset;
  const verb = isShort ? "Sell short" : capital(sideIn(form));
  if (!instrument || !quantity) {
    return { terms: `${verb} ${instrument ? labelOf(instrument.symbol) : ""}`.trim() };
  }
  const spread = atSpread ??
    ("takesSpread" in form.dataset && form.leader === "spread" && !("at" in button.dataset) &&
      form.elements.spread.value.trim());
  const how = spread ? `at ${spread} bp` : priceInWords(form, at);
  const amount = how.endsWith("…") ? 0 : worth(instrument, quantity, at);
  return {
    terms: `${verb} ${upTo === undefined ? "" : "up to "}${withCommas(quantity)} ${
      labelOf(instrument.symbol)
    } ${how}`,
    value: amount ? `${instrument.currency}\u00a0${brief(amount)}` : "",
  };
}
