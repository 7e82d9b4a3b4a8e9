// How figures are written, and markup in which a value is always text.
import { instrumentOf } from "./store.js";

export const NOTHING = "–";
const COOKIE = "upstairs-32nds";
const ESCAPES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

class Markup extends String {}

export function asMarkup(value) {
  if (value instanceof Markup) return value.toString();
  if (Array.isArray(value)) return value.map(asMarkup).join("");
  return value === false ? "" : String(value ?? "").replace(/[&<>"']/g, (each) => ESCAPES[each]);
}

/** A template tag. What is put in it is escaped, unless it was made by this tag. */
export const markup = (parts, ...values) =>
  new Markup(parts.reduce((text, part, at) => text + asMarkup(values[at - 1]) + part));

/** Changes only what differs, so that the focus and the pointer keep their places. */
export function draw(element, content) {
  const text = asMarkup(content);
  if (element.drawn !== text) Idiomorph.morph(element, element.drawn = text, { morphStyle: "innerHTML" });
}

const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const toTheCent = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

export const withCommas = (number) => whole.format(number);
export const priceWithCommas = (price) => price.replace(/^\d{4,}/, (digits) => whole.format(digits));
export const size = (number) => number ? withCommas(number) : NOTHING;
export const cents = (text) => text === null || text === undefined ? NOTHING : toTheCent.format(text);
export const rate = (text) => text ? Number(text).toFixed(3) : NOTHING;
export const inWords = (code) => code.replaceAll("_", " ");
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const labelOf = (symbol) => instrumentOf(symbol)?.label ?? symbol;
export const averagePrice = (text) =>
  text ? priceWithCommas(Number(text).toFixed(6).replace(/0{1,4}$/, "")) : NOTHING;

/** 3,401,360 is 3.4m. */
export function brief(amount) {
  const [unit, suffix] = [[1e9, "bn"], [1e6, "m"]].find(([each]) => amount >= each * 0.9995) ?? [];
  return unit ? `${priceWithCommas((amount / unit).toFixed(1))}${suffix}` : withCommas(amount);
}

let in32nds = document.cookie.includes(`${COOKIE}=1`);
export const showsThirtySeconds = () => in32nds;

export function showThirtySeconds(wanted) {
  in32nds = wanted;
  document.cookie = `${COOKIE}=${Number(wanted)}; path=/; max-age=31536000; samesite=lax`;
}

/** C9: in 32nds, if the trader has chosen so. Padded to a tick's places, and `more`, a column lines up. */
export function price(text, symbol, { padded = false, more = 0 } = {}) {
  if (!text) return NOTHING;
  const instrument = instrumentOf(symbol);
  const parts = text * 256; // Exact, since a 256th is a binary fraction.
  if (in32nds && instrument?.in_32nds && Number.isInteger(parts)) {
    const last = { 0: "", 4: "+" }[parts % 8] ?? parts % 8;
    return `${Math.floor(parts / 256)}-${String(Math.floor(parts % 256 / 8)).padStart(2, "0")}${last}`;
  }
  const places = padded && instrument ? instrument.tick.split(".")[1].length + more : 0;
  return priceWithCommas(text.padEnd(text.indexOf(".") + 1 + places, "0"));
}

export const sideOf = ({ side, short }) =>
  markup`<span class="side ${side}">${short ? "SHORT" : capital(side)}</span>`;
export const chip = (text, tone = "") => markup`<span class="chip ${tone}">${text}</span> `;
export const countdown = (until) => markup`<time data-until="${until}"></time>`;
