// Y2, Y4: a bond's price, yield and spread follow each other, and the cash shows before anything is sent.
//
// On a form:
//   data-bond          the symbol of a bond or treasury that has a yield
//   data-takes-spread  a typed spread is sent as a spread; otherwise as the price that it comes to
//   data-offer         the contra's live proposal, as a query for the calculator
import { instrumentIn, sideIn } from "./commitments.js";
import { describeButtons, FieldError, quantityIn } from "./fields.js";
import { priceWithCommas } from "./format.js";

const TYPING_MS = 100;
const FAR_OFF_YIELD = 0.5; // Percentage points.
const PLACES = { yield: 3, spread: 1 };

const fieldsOf = (form) => ({
  price: form.querySelector("input:is([name=price], [name=limit])"),
  yield: form.querySelector("input[name=yield]"),
  spread: form.querySelector("input[name=spread]"),
});

async function calculate(form, terms) {
  const given = Object.entries({ ...terms, quantity: quantityIn(form) }).filter(([, value]) => value);
  const route = `/api/v1/instruments/${encodeURIComponent(form.dataset.bond)}/price/`;
  const response = await fetch(`${route}?${new URLSearchParams(given)}`).catch(() => null);
  const answer = await response?.json().catch(() => null);
  return answer?.price ? answer : { fault: answer?.detail ?? "The venue did not answer." };
}

function describeCash(form, lead, { net_money: money, accrued_interest: interest }) {
  const amounts = money && `${priceWithCommas(money)} (${priceWithCommas(interest)} accrued)`;
  return money &&
    `${lead} ${sideIn(form) === "buy" ? "pay" : "receive"} ${instrumentIn(form)?.currency} ${amounts}`;
}

function show(form, own, offer) {
  const { settlement_date: day, callable } = [own, offer].find((each) => each?.price) ?? {};
  const lines = [
    offer && describeCash(form, "To accept,", offer),
    own && (own.fault ?? describeCash(form, offer ? "At yours," : "You", own)),
    day && `Settles ${day}.${callable ? " Callable: the yield is to maturity." : ""}`,
  ].filter(Boolean);
  form.querySelector(".cash").textContent = lines.join("\n");
  for (const [name, field] of Object.entries(fieldsOf(form))) {
    if (!field || name === (form.leader ?? "price") || !own?.[name]) continue;
    field.value = name in PLACES ? Number(own[name]).toFixed(PLACES[name]) : own.price.replace(/0{1,6}$/, "");
    field.dataset.edited = "";
  }
  describeButtons(form);
}

function follow(form) {
  if (!form.querySelector(".cash") || form.closest(".card[hidden]")) return;
  const leader = form.leader ?? "price";
  const field = fieldsOf(form)[leader];
  const typed = form.dataset.bond && !field.closest("form [hidden]") ? field.value.trim() : "";
  const { bond, offer } = form.dataset;
  const request = JSON.stringify([bond, leader, typed, quantityIn(form), sideIn(form), offer]);
  if (request === form.asking) return;
  form.asking = request;
  form.calculating = (async () => {
    await new Promise((resolve) => setTimeout(resolve, TYPING_MS));
    if (request !== form.asking) return form.calculating;
    const answers = await Promise.all([
      typed ? calculate(form, { [leader]: typed, side: sideIn(form) }) : null,
      offer ? calculate(form, Object.fromEntries(new URLSearchParams(offer))) : null,
    ]);
    if (request !== form.asking) return form.calculating;
    if (answers[0]?.fault) form.asking = null; // So that the next press asks again.
    show(form, ...answers);
    return answers[0];
  })();
}

/** Waits until the fields agree. Returns a question if the yield is far from the market's. */
export async function settleBondFields(form, button) {
  if (!form.dataset.bond || "sends" in button.dataset) return [];
  follow(form);
  const own = await form.calculating;
  if (own?.fault && (form.leader ?? "price") !== "price") throw new FieldError(form.leader, own.fault);
  const away = own?.yield && own.reference_yield ? own.yield - own.reference_yield : 0;
  if (Math.abs(away) < FAR_OFF_YIELD) return [];
  const [rate, usual] = [own.yield, own.reference_yield].map((each) => Number(each).toFixed(PLACES.yield));
  return [[form.leader ?? "price", `A yield of ${rate}% is far from ${usual}%.`]];
}

/** The field that was typed in last is the one that is sent. The others empty until they have followed it. */
function lead(form, leader) {
  form.leader = leader;
  form.asking = null;
  const sent = leader === "spread" && !("takesSpread" in form.dataset) ? "price" : leader;
  for (const [name, field] of Object.entries(fieldsOf(form))) {
    if (!field) continue;
    field.toggleAttribute("data-unsent", name !== sent);
    field.dataset.edited = "";
    if (name !== leader) field.value = "";
  }
}

/** For a ticket whose instrument is typed. */
export function setBond(form, symbol) {
  if (!form.querySelector(".cash") || (form.dataset.bond ?? "") === symbol) return;
  form.dataset.bond = symbol;
  lead(form, "price");
  follow(form);
}

addEventListener("input", ({ target }) => {
  const fields = target.form?.dataset.bond ? Object.entries(fieldsOf(target.form)) : [];
  const [name] = fields.find(([, field]) => field === target) ?? [];
  if (name) lead(target.form, name);
}, { capture: true });
addEventListener("echoed", ({ target }) => follow(target));
