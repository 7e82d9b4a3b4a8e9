// Quick: one press in the list of alerts firms up, or proposes at the mid, for the trader's saved size.
import { brief, capital, markup, price, withCommas } from "./format.js";
import { instrumentOf, me, quoteOf } from "./store.js";

/** It sends the very size that is written on it, through the ordinary route. */
export function quickButton({ quick, symbol, side, short }) {
  const { quick: on, quick_quantity: most } = me().routines ?? {};
  const { mid } = quoteOf(symbol);
  if (!on || !quick || !mid) return false;
  const quantity = Math.min(most, quick.quantity);
  const limit = quick.limit ? `${side === "buy" ? "≤" : "≥"}${price(quick.limit)}` : "NBBO";
  const terms = `${short ? "Short" : capital(side)} ${withCommas(quantity)} ${
    quick.at_the_mid ? "mid" : limit
  }`;
  const value = quantity * mid;
  const inFull = `Quick: ${quick.does}, for about ${instrumentOf(symbol).currency} ${withCommas(value)}`;
  return markup`<form data-api="POST ${quick.route}" data-retriable data-then="keep" data-symbol="${symbol}"
    data-terms="${terms}"><input type="hidden" name="quantity" data-kind="count" value="${quantity}">
    ${quick.price && markup`<input type="hidden" name="price" value="${quick.price}">`}
    <button class="quick" data-side="${side}" title="${inFull}">${terms} ·
    ${value < 999_500 ? `${Math.round(value / 1000)}k` : brief(value)}</button></form>`;
}
