// The rail: every alert in a list, soonest deadline first, and above it the card of the one being worked.
//
// Each card stays in the page while its alert lives, so nothing typed in it is lost. While the pointer is over
// the rail, nothing in it moves or gives way to something else, unless the trader has just ended it.
import { keep, kept } from "./choices.js";
import { drawTimes, now } from "./clock.js";
import { describeButtons, echo, fill } from "./fields.js";
import { countdown, draw, labelOf, markup, price, sideOf } from "./format.js";
import { warnings } from "./messages.js";
import { quickButton } from "./quick.js";
import { drawOn, onRows, quoteOf, table } from "./store.js";

const ENDED_SHOWN_MS = 5000;
const OWN_ACTION_MS = 3000;
const [rail, stage, list] = ["rail", "cards", "alerts"].map((id) => document.getElementById(id));
const title = document.title;
const entries = new Map(); // By id, in the order of the list: each alert's row, its card and its line.
const wanted = new Map(kept("pop-ups")); // Whether the trader opened or hid each IOI, by its id and status.
const drafts = new Map(kept("drafts"));
let open;

const keyOf = ({ id, status }) => `${id} ${status}`;
const needsAnswer = ({ row, endedAt }) =>
  !endedAt && (["open", "live"].includes(row.status) || row.card === "adjust");

/** D4: an IOI's alert closes by itself. The row's yellow box opens it again, for as long as the IOI lives. */
function isListed(entry) {
  const { row, card } = entry;
  const inUse = entry === open && card.matches(":hover, :focus-within");
  return wanted.get(keyOf(row)) ?? (inUse || !(Date.parse(row.hides_at) <= now()));
}

function morph(card, html) {
  Idiomorph.morph(card, html, {
    morphStyle: "innerHTML",
    callbacks: {
      beforeNodeMorphed: (old) =>
        !old.matches?.("[data-keep], [data-edited], input:focus:not([type=checkbox])"),
    },
  });
}

function enter(row) {
  const [card, line] = ["article", "li"].map((name) => document.createElement(name));
  Object.assign(card, { id: `card-${row.id}`, hidden: true, tabIndex: -1, innerHTML: row.html });
  line.dataset.id = row.id;
  stage.append(card);
  entries.set(row.id, { row, card, line });
  for (const field of card.querySelectorAll("input[id]")) {
    if (drafts.has(field.id)) fill(field.form, { [field.name]: drafts.get(field.id) });
  }
}

function takeRows() {
  for (const [id, row] of table("rail")) {
    const entry = entries.get(id);
    if (!entry) enter(row);
    else if (entry.row.html !== row.html || entry.endedAt) morph(entry.card, row.html);
    const { card } = Object.assign(entries.get(id), { row, endedAt: undefined });
    card.className = `card ${row.card} ${row.status}`;
    for (const form of card.querySelectorAll("form")) {
      describeButtons(form, { pushed: true });
      if (!form.querySelector(".refusal")) echo(form);
    }
  }
  for (const [id, entry] of entries) {
    if (table("rail").has(id) || entry.endedAt) continue;
    entry.endedAt = Date.now();
    entry.card.classList.add("gone");
    for (const control of entry.card.querySelectorAll("button, input")) control.disabled = true;
  }
  drawPrices();
  arrange();
}

/** An IOI or an invitation that is taken away greys out first, so that the trader sees what became of it. */
function mayGo({ row, endedAt, actedAt }, held) {
  if (Math.abs(endedAt - actedAt) < OWN_ACTION_MS) return true;
  const lingers = row.card === "equity_invitation" || (row.card === "ioi" && row.status === "live");
  return !held && (!lingers || Date.now() - endedAt > ENDED_SHOWN_MS);
}

function arrange() {
  const held = rail.matches(":hover");
  for (const [id, entry] of entries) {
    const listed = entry.endedAt ? entry.listed && !mayGo(entry, held) : isListed(entry);
    const hiddenByTheTrader = wanted.get(keyOf(entry.row)) === false;
    entry.listed = listed || (held && entry.listed && !entry.endedAt && !hiddenByTheTrader);
    if (!entry.listed) entry.line.remove();
    if (entry.endedAt && !entry.listed) (entry.card.remove(), entries.delete(id));
  }
  const listed = [...entries.values()].filter((entry) => entry.listed);
  const soonest = listed.toSorted((one, other) => deadlineOf(one) - deadlineOf(other));
  if (held) list.append(...soonest.map(({ line }) => line).filter((line) => !line.isConnected));
  else {soonest.forEach(({ line }, at) =>
      list.children[at] === line || list.insertBefore(line, list.children[at])
    );}
  if (!open?.listed || (!held && open.endedAt)) openNext(soonest, held);
  else if (!held && !open.row.due && soonest.some((entry) => !entry.known && entry.row.due)) {
    openNext(soonest, held);
  }
  for (const entry of listed) entry.known = true;
  listed.forEach(drawLine);
  rail.classList.toggle("idle", !listed.length);
  drawTimes(rail);
  const waiting = listed.filter(needsAnswer).length;
  document.getElementById("alerts-count").textContent = waiting || "";
  document.title = `${warnings().length ? "⚠ " : ""}${waiting ? `(${waiting}) ` : ""}${title}`;
}

const deadlineOf = ({ row }) => row.due ? Date.parse(row.due) : Number.MAX_SAFE_INTEGER;

/** What follows from the last one comes first: an accepted invitation leads to its negotiation. */
function openNext(soonest, held) {
  const live = soonest.filter((entry) => needsAnswer(entry) && entry.row.due);
  const following = live.find(({ row }) => row.symbol === open?.row.symbol);
  const next = following ?? live[0] ?? (open?.listed ? open : soonest[0]);
  if (next === open || (open?.listed && open.card.matches(":focus-within"))) return;
  if (next && held) next.card.changedAt = Date.now(); // A click that was meant for the last one must not act.
  openCard(next);
}

function openCard(entry) {
  if (open) open.card.hidden = true;
  open = entry;
  if (!entry) return;
  Object.assign(entry.card, { hidden: false, shownAt: Date.now() });
  for (const form of entry.card.querySelectorAll("form")) if (!form.querySelector(".refusal")) echo(form);
}

function drawLine(entry) {
  const { row, line, endedAt } = entry;
  const timedOut = Date.parse(row.hides_at) <= now();
  const quick = !endedAt && quickButton(row);
  const theirs = /^(bid|offer) /.test(row.gist);
  line.className = `${row.card} ${row.status} ${endedAt ? "gone" : ""} ${theirs ? "theirs" : ""}`;
  entry.card.classList.toggle("timed-out", timedOut);
  const before = line.querySelector("form")?.dataset.terms;
  draw(
    line,
    markup`<button class="alert" aria-expanded="${
      String(entry === open)
    }"><span class="kind">${row.title}</span>
      ${sideOf(row)} <strong>${labelOf(row.symbol)}</strong> <span class="gist">${
      !quick && (endedAt ? "ended" : row.gist)
    }</span>
      ${row.due && !endedAt && !timedOut && countdown(row.due)}</button>${quick}`,
  );
  const form = line.querySelector("form");
  if (form && form.dataset.terms !== before && line.matches(":hover")) {
    form.lastElementChild.changedAt = Date.now();
  }
}

function drawPrices() {
  for (const element of document.querySelectorAll("[data-quote]")) {
    const [symbol, name] = element.dataset.quote.split(" ");
    const text = price(quoteOf(symbol)[name], symbol);
    if (element.textContent !== text) element.textContent = text;
  }
}

function choose(entry) {
  openCard(entry);
  arrange();
}

/** Opens the next alert, or the open one if the keyboard has not been in it, and never lands on a button. */
export function visitNextAlert() {
  const listed = [...list?.children ?? []].map(({ dataset }) => entries.get(dataset.id)).filter((
    { endedAt },
  ) => !endedAt);
  const at = listed.indexOf(open);
  const entry = listed[(open?.visited || at < 0 ? at + 1 : at) % listed.length];
  if (!entry) return;
  for (const each of listed) each.visited = each === entry;
  choose(entry);
  const field = entry.card.querySelector("input:not([type=hidden])");
  (field ?? entry.card).focus();
  field?.select();
}

function setWanted(entry, shown) {
  wanted.set(keyOf(entry.row), shown);
  keep("pop-ups", [...wanted].slice(-200));
}

addEventListener("click", ({ target }) => {
  const entry = entries.get(target.closest(".alert")?.parentElement.dataset.id);
  const indication = target.closest("[data-reopens]")?.dataset.reopens;
  if (entry) choose(entry);
  if (target.closest("[data-hide-card]")) (setWanted(open, false), arrange());
  if (indication) {
    const iois = [...entries.values()].filter(({ row, endedAt }) =>
      row.card === "ioi" && row.status === "live" && row.indication === indication && !endedAt
    );
    for (const each of iois) setWanted(each, true);
    if (iois.length) choose(iois[0]);
  }
});
document.getElementById("dialog").addEventListener("opened", drawPrices);
drawOn("quotes instruments", drawPrices);

if (rail) {
  onRows("rail", takeRows);
  setInterval(arrange, 250);
  rail.addEventListener("pointerleave", arrange);
  stage.addEventListener("submit", () => open.actedAt = Date.now());
  stage.addEventListener("input", ({ target }) => {
    if (!target.id) return;
    drafts.set(target.id, target.value);
    keep("drafts", [...drafts].slice(-100));
  });
  document.getElementById("pop-out")?.addEventListener("click", ({ target }) => {
    window.open(target.dataset.url, "upstairs-alerts", "popup,width=390,height=740");
  });
}
