// My day: what was traded, what it saved, and which alerts were missed.
import { timeOf } from "./clock.js";
import {
  averagePrice,
  brief,
  capital,
  cents,
  draw,
  inWords,
  labelOf,
  markup,
  NOTHING,
  price,
  sideOf,
  size,
} from "./format.js";
import { drawOn } from "./store.js";
import { view } from "./views.js";

const PAUSE_MS = 1000;
const BOX = { width: 1000, height: 240 };
const MISSED = {
  invitation: "A targeted invitation ended unanswered.",
  ioi: "An IOI went without a firm-up.",
  firm_up: "A conditional was not firmed up in time, and was cancelled.",
  proposal: "The contra's proposal expired unanswered.",
};
const page = document.getElementById("day");
let charted;
let [reading, stale] = [false, false];

const saving = (amount) =>
  amount === null
    ? NOTHING
    : markup`<span class="${amount < 0 ? "lost" : amount > 0 && "gained"}">${cents(amount)}</span>`;

function figures({ totals, missed }) {
  const figure = (name, values) =>
    markup`<div><dt>${name}</dt>${
      (values.length ? values : [NOTHING]).map((each) => markup`<dd>${each}</dd>`)
    }</div>`;
  const each = (show) => totals.map((total) => markup`<small>${total.currency}</small> ${show(total)}`);
  return markup`<dl class="figures">${[
    figure("Traded", each(({ notional }) => brief(Number(notional)))),
    figure("Saved against the touch", each((total) => saving(total.saved_against_touch))),
    figure("Saved against the arrival mid", each((total) => saving(total.saved_against_arrival))),
    figure("Alerts missed", [missed.length]),
  ]}</dl>`;
}

function traded({ traded: rows }) {
  if (!rows.length) {
    return markup`<p class="empty"><strong>Nothing traded yet today.</strong> Each fill will be
    measured here against the touch, and against the mid when its indication or order arrived.</p>`;
  }
  const heads = [
    "Fills",
    "Quantity",
    "Avg price",
    "Arrival mid",
    "Against the touch",
    "Against arrival",
    "Value",
  ];
  const lines = rows.map((row) =>
    markup`<tr class="${row.symbol === charted && "focused"}"><td>${sideOf(row)}</td><td><button class="plain"
      data-charts="${row.symbol}">${labelOf(row.symbol)}</button></td>${
      [
        row.fills,
        size(row.quantity),
        averagePrice(row.average_price),
        averagePrice(row.arrival_mid),
        saving(row.saved_against_touch),
        saving(row.saved_against_arrival),
        markup`${size(Number(row.notional))} <small>${row.currency}</small>`,
      ].map((cell) => markup`<td class="n">${cell}</td>`)
    }</tr>`
  );
  return markup`<table><thead><tr><th>Side</th><th>Instrument</th>${
    heads.map((head) => markup`<th class="n">${head}</th>`)
  }</tr></thead><tbody>${lines}</tbody></table>`;
}

/** The NBBO as a band, its mid as a line, and each fill as a dot whose area follows its size. */
function chart({ symbol, prices, fills, until }) {
  const quoted = prices.filter(({ bid, ask }) => bid && ask);
  const all = [...quoted.flatMap(({ bid, ask }) => [bid, ask]), ...fills.map((fill) => fill.price)];
  const [low, ...higher] = all.sort((one, other) => one - other);
  const high = higher.at(-1) ?? low;
  const start = Math.min(...[quoted[0], fills[0]].filter(Boolean).map(({ at }) => Date.parse(at)));
  const span = Math.max(1000, Date.parse(until) - start);
  const x = (at) => (12 + (BOX.width - 24) * (Date.parse(at) - start) / span).toFixed(1);
  const y = (at) => (BOX.height * (high === low ? 0.5 : 0.92 - 0.84 * (at - low) / (high - low))).toFixed(1);
  const steps = (level) =>
    quoted.flatMap((each, at) =>
      [each.at, quoted[at + 1]?.at ?? until].map((time) => `${x(time)},${y(level(each))}`)
    );
  const band = [...steps(({ ask }) => ask), ...steps(({ bid }) => bid).reverse()].join(" ");
  const largest = Math.max(...fills.map(({ quantity }) => quantity));
  const dots = fills.map((fill) =>
    markup`<path class="dot ${fill.side}" d="M${x(fill.at)} ${y(fill.price)}h0"
      stroke-width="${(7 + 9 * Math.sqrt(fill.quantity / largest)).toFixed(1)}"><title>${
      timeOf(fill.at)
    }: ${fill.side}
      ${size(fill.quantity)} at ${price(fill.price, symbol)}</title></path>`
  );
  return markup`<header><h2>${
    labelOf(symbol)
  } <small>your fills, on the day's bid, mid and ask</small></h2></header>
    <svg viewBox="0 0 ${BOX.width} ${BOX.height}" preserveAspectRatio="none" role="img"
    aria-label="${fills.length} fills, on prices from ${low} to ${high}"><polygon class="area" points="${band}"/>
    <polyline points="${steps(({ bid, ask }) => (Number(bid) + Number(ask)) / 2).join(" ")}"/>${dots}</svg>
    <p class="scale"><small>${price(high, symbol)}</small><small>${price(low, symbol)}</small></p>
    <p class="times"><small>${timeOf(new Date(start).toISOString())}</small><small>${
    timeOf(until)
  }</small></p>`;
}

const missed = ({ missed: rows }) =>
  rows.length
    ? markup`<table><tbody>${
      rows.toReversed().map((row) =>
        markup`<tr><td class="quiet">${timeOf(row.at)}</td><td><strong>${labelOf(row.symbol)}</strong></td>
          <td class="wide">${MISSED[row.kind]}</td></tr>`
      )
    }</tbody></table>`
    : markup`<p class="empty">You have missed none today.</p>`;

function markOuts(rows) {
  if (!rows.length) return markup`<p class="empty">They start with the first fill.</p>`;
  const head = (name) => markup`<th class="n">After ${name}</th>`;
  const line = ({ mechanism, event, count, quantity, after }) =>
    markup`<tr><td>${mechanism === "ioi" ? "IOI" : capital(inWords(mechanism))}</td><td>${
      capital(event)
    }s</td>
      <td class="n">${count}</td><td class="n">${size(quantity)}</td>
      ${Object.values(after).map(({ bp }) => markup`<td class="n">${saving(bp)}</td>`)}</tr>`;
  return markup`<table><thead><tr><th>Mechanism</th><th>Of</th><th class="n">Count</th><th class="n">Quantity</th>
    ${Object.keys(rows[0].after).map(head)}</tr></thead><tbody>${rows.map(line)}</tbody></table>`;
}

async function get(route) {
  const response = await fetch(`/api/v1/${route}`).catch(() => null);
  return response?.ok && response.json();
}

async function drawDay() {
  const [day, marks] = await Promise.all([get("my-day/"), get("mark-outs/")]);
  if (!day) return;
  if (!day.traded.some(({ symbol }) => symbol === charted)) charted = day.traded[0]?.symbol;
  const prices = charted && await get(`my-day/${encodeURIComponent(charted)}/`);
  const part = (name) => page.querySelector(`[data-part=${name}]`);
  draw(part("figures"), figures(day));
  draw(part("traded"), traded(day));
  draw(part("mark-outs"), markOuts(marks?.results ?? []));
  draw(part("missed"), missed(day));
  part("chart").hidden = !prices;
  draw(part("chart"), prices && chart(prices));
}

/** One reading at a time, and a pause after each, however fast the fills come. */
async function refresh() {
  stale = true;
  if (reading) return;
  reading = true;
  while (stale && view() === "day") {
    stale = false;
    await drawDay();
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
  reading = false;
}

if (page) {
  drawOn("fills messages", refresh);
  addEventListener("viewed", refresh);
  page.addEventListener("click", ({ target }) => {
    const symbol = target.closest("tr")?.querySelector("[data-charts]")?.dataset.charts;
    if (symbol) (charted = symbol, refresh());
  });
}
