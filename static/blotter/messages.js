// The message log, and the line under the top bar that shows its latest. That line covers nothing.
//
// The venue keeps the day's alerts. Refusals and halts are noticed here, and kept until the tab is closed.
import { alertTo } from "./alerts.js";
import { choose, chosen, keep, kept } from "./choices.js";
import { isToday, now, timeOf } from "./clock.js";
import { draw, labelOf, markup } from "./format.js";
import { onRows, rowsOf, table } from "./store.js";

const MOST_KEPT = 300;
const MOST_SEEN = 1500;
const line = document.getElementById("latest");
let own = kept("messages") ?? [];
let latest = [];
let lastHeard;

export const allMessages = () => [...rowsOf("messages"), ...own.filter(({ at }) => isToday(at))];

const keyOf = ({ id, at }) => `${id} ${at}`;

export const warnings = () =>
  allMessages().filter((message) => message.kind === "warning" && !chosen("seen")?.includes(keyOf(message)));

export function log(text, { symbol, kind = "note" } = {}) {
  const message = { id: `own-${Math.random()}`, at: new Date(now()).toISOString(), text, symbol, kind };
  keep("messages", own = [...own, message].slice(-MOST_KEPT));
  // A fill that the same press brought about is the greater news.
  if (kind !== "note" || latest[0]?.kind !== "fill" || Date.now() - latest.heardAt > 1000) latest = [message];
  alertTo(message);
  drawLine();
}

const inFull = ({ at, symbol, text }) =>
  markup`<span class="message"><time>${timeOf(at)}</time> ${
    symbol && markup`<strong>${labelOf(symbol)}</strong> `
  }${text}</span>`;

/** A warning stays until the trader says that it has been seen. */
function drawLine() {
  const unseen = warnings();
  const shown = unseen.length ? unseen.slice(0, 1) : latest.slice(0, 3);
  const more = (unseen.length || latest.length) - shown.length;
  const kind = unseen.length || shown[0]?.kind !== "warning" ? shown[0]?.kind : "note";
  line.className = `latest said-${kind}`;
  draw(line, [
    shown.map(inFull),
    more > 0 && markup`<span class="message">and ${more} more</span>`,
    unseen.length > 0 && markup`<button>Seen</button>`,
  ]);
  dispatchEvent(new Event("logged"));
}

onRows("messages", () => {
  const all = rowsOf("messages");
  const fresh = all.filter(({ id }) => Number(id) > lastHeard).reverse();
  lastHeard = Math.max(lastHeard ?? 0, ...all.map(({ id }) => Number(id)));
  if (fresh.length) {
    const fillsFirst = fresh.toSorted((one, other) => (other.kind === "fill") - (one.kind === "fill"));
    latest = Object.assign(fillsFirst, { heardAt: Date.now() });
  }
  if (!latest.length) latest = all.slice(-1);
  fresh.slice(0, 10).forEach(alertTo);
  drawLine();
});

// G8: a halt of anything that the trader has an interest in.
onRows("instruments indications orders", () => {
  const before = new Set(kept("halted"));
  const halted = new Set(rowsOf("instruments").filter((each) => each.halted).map(({ symbol }) => symbol));
  if (!halted.size && !before.size) return;
  const held = [...rowsOf("indications"), ...rowsOf("orders")].map(({ symbol }) => symbol);
  const fresh = new Set(held.filter((symbol) => halted.has(symbol) && !before.has(symbol)));
  const resumed = [...before].filter((symbol) => table("instruments").get(symbol)?.halted === false);
  keep("halted", [...before, ...fresh].filter((symbol) => !resumed.includes(symbol)));
  for (const symbol of [...fresh].slice(0, MOST_KEPT / 3)) {
    log("is halted. Nothing trades in it until it resumes.", { symbol, kind: "warning" });
  }
  for (const symbol of resumed.slice(0, MOST_KEPT / 3)) log("is no longer halted.", { symbol });
});

line.addEventListener("click", ({ target }) => {
  const [first] = warnings();
  if (!target.matches("button") || !first) return;
  // A market-wide halt is seen once, and not for each stock.
  const isAlike = (other) => other === first || (!first.type && other.text === first.text);
  choose("seen", [...chosen("seen") ?? [], ...warnings().filter(isAlike).map(keyOf)].slice(-MOST_SEEN));

  drawLine();
});
addEventListener("storage", drawLine);
