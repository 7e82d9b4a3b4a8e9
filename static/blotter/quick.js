// Quick: one press in the list of alerts firms up, or proposes at the mid, for the trader's saved size.
import { brief, capital, markup, withCommas } from "./format.js";
import { instrumentOf, me, quoteOf } from "./store.js";

/** It sends the very size that is written on it, through the ordinary route. */
export function quickButton({ quick, symbol, side, short }) {
  const { quick: on, quick_quantity: most } = me().routines ?? {};
  const { mid } = quoteOf(symbol);
  if (!on || !quick || !mid) return false;
  const quantity = Math.min(most, quick.quantity);
  const terms = `${short ? "Short" : capital(side)} ${withCommas(quantity)}`;
  return markup`<form data-api="POST ${quick.route}" data-retriable data-then="keep" data-symbol="${symbol}"
    data-terms="${terms}"><input type="hidden" name="quantity" data-kind="count" value="${quantity}">${
    quick.price && markup`<input type="hidden" name="price" value="${quick.price}">`
  }<button class="quick" data-side="${side}" title="Quick: ${quick.does}">${terms} · ${
    instrumentOf(symbol).currency
  } ${brief(quantity * mid)}</button></form>`;
}
