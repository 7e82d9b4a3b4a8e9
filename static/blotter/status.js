// The top bar: each market's hours, the kill switch, and which routines are on.
import { timeOf } from "./clock.js";
import { draw, markup } from "./format.js";
import { drawOn, me, rowsOf } from "./store.js";

const weekday = new Intl.DateTimeFormat("en-GB", { timeZone: "America/Toronto", weekday: "short" });
const minute = (iso) => timeOf(iso).slice(0, 5);

const market = ({ calendar, open, opens_at: opens, closes_at: closes }) =>
  markup`<span class="market ${open && "open"}">${calendar === "TSX" ? "Equities" : "Bonds"} <small>${
    open
      ? `open until ${minute(closes)}`
      : `closed until ${weekday.format(Date.parse(opens))} ${minute(opens)}`
  }</small></span>`;

drawOn("markets status", () => {
  const markets = document.getElementById("markets");
  const stopped = me().stopped && markup`<span class="chip stopped" role="alert">Kill switch on</span>`;
  if (markets) draw(markets, [stopped, rowsOf("markets").map(market)]);
  for (const state of document.querySelectorAll("[data-routine]")) {
    const on = Boolean(me().routines?.[state.dataset.routine]);
    state.textContent = on ? "on" : "off";
    state.parentElement.classList.toggle("on", on);
  }
  for (const part of document.querySelectorAll("[data-if-stopped]")) {
    part.hidden = String(Boolean(me().stopped)) !== part.dataset.ifStopped;
  }
});
