// Sends a form to the API, and shows a refusal beside the field that it names.
//
// On a form, or overriding it on a button:
//   data-api           the method and route
//   data-sends         the fields to send, if not all
//   data-retriable     add a client_id, so that a retry cannot act twice (data-unretriable: not for this button)
//   data-changes-only  leave out what was not edited, which the OMS may have changed meanwhile
//   data-within        nest the fields under this name; also on a part of a form
//   data-binds         Enter in a field sends nothing: it takes a click, or Ctrl+Enter
//   data-usual         ask for a second press if the price is 5% from this one, or the limit 25%;
//                      with no value, from the reference price
//   data-least         ask for a second press if the size is under this one, the contra's minimum
//   data-confirm       say this, and go on only at the second press
//   data-then          what to do on success: a key of ON_SUCCESS
import { settleBondFields } from "./bonds.js";
import { chosen } from "./choices.js";
import { approximatePrice, instrumentIn, typedPrice, worth } from "./commitments.js";
import { closeDialog, reloadDialog } from "./dialog.js";
import { echo, FieldError, note, read } from "./fields.js";
import { brief, withCommas } from "./format.js";
import { log } from "./messages.js";
import { show } from "./socket.js";

const LARGE_FACE = 100_000_000;
const LARGE_VALUE = 10_000_000; // Unless the trader has set another.
const JUST_CHANGED_MS = 700;
const CONFIRM_WITHIN_MS = 10_000;
const UNUSUAL_DISTANCE = { price: 0.05, limit: 0.25 };

function report(form, summary, lines) {
  note(form, summary);
  const items = lines.map((textContent) => Object.assign(document.createElement("li"), { textContent }));
  form.querySelector(".report").replaceChildren(...items);
}

const ON_SUCCESS = {
  close: closeDialog,
  reload: reloadDialog,
  keep: echo, // In a negotiation, the size that was typed must still be there when the counter comes.
  entered(form, { side, quantity, symbol }) {
    log(`Entered: ${side} ${withCommas(quantity)}.`, { symbol });
    for (const field of form.querySelectorAll(".fields > label > input:not([type=checkbox])")) {
      field.value = "";
    }
    for (const box of form.querySelectorAll("[data-if-ticked]")) box.checked = false;
    form.elements.symbol.focus();
    form.dispatchEvent(new Event("cleared"));
  },
  ordered(form, { side, quantity, symbol, status, note: remark }) {
    if (status === "open") log(`Working: ${side} ${withCommas(quantity)}. ${remark ?? ""}`, { symbol });
    // Clear only the quantity: the other fields may be wanted again, but a second press must send nothing.
    Object.assign(form.elements.quantity, { value: "" }).dataset.edited = "";
    form.elements.quantity.focus();
    echo(form);
  },
  invited(form, { status }) {
    if (status !== "no_recipients") return closeDialog();
    note(form, "Nobody qualifies to receive it, so no order was made. Try a longer look-back.", {
      refusal: true,
    });
  },
  "sent-ioi"(form, { side, quantity, symbol }) {
    log(`IOI sent: ${side} ${withCommas(quantity)}.`, { symbol });
    form.elements.quantity.value = "";
    echo(form);
  },
  saved(form) {
    for (const field of form.elements) delete field.dataset.edited;
    note(form, "Saved.");
  },
  issued: (form, { secret }) => note(form, `Copy it now, since it is not shown again: ${secret}`),
  "report-group": (form, { results, skipped }) =>
    report(
      form,
      `${results.length} sent, ${skipped.length} not sent.`,
      skipped.map((row) => `${row.symbol}: ${row.detail}`),
    ),
};

/** A marker that is not ticked is left out, so that the trader's default applies. */
const wasChanged = (field) => "ifTicked" in field.dataset ? field.checked : "edited" in field.dataset;

function fieldsOf(form, button) {
  const wanted = button.dataset.sends?.split(" ");
  const values = {};
  for (const field of form.querySelectorAll("input, select")) {
    if ((wanted && !wanted.includes(field.name)) || (field.type === "radio" && !field.checked)) continue;
    if (!field.name || "unsent" in field.dataset || field.closest("[hidden]")) continue;
    if (("changesOnly" in form.dataset || "ifTicked" in field.dataset) && !wasChanged(field)) continue;
    // In a "named" select, each option says which field it is.
    const name = field.dataset.kind === "named" ? field.selectedOptions[0]?.dataset.name : field.name;
    const within = field.closest("[data-within]")?.dataset.within;
    (within ? values[within] ??= {} : values)[name] = read(field);
  }
  if (values.side === "short") Object.assign(values, { side: "sell", short: true });
  if (button.name) values[button.name] = { true: true, false: false }[button.value] ?? button.value;
  return values;
}

/** Reuses the id until the venue answers this request, so that a retry cannot act twice. */
function clientId(form, request) {
  if (form.unanswered?.request !== request) {
    const id = [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("-");
    form.unanswered = { request, id };
  }
  return form.unanswered.id;
}

/** Finds likely typing mistakes that the venue would accept, such as a slipped decimal point. */
function likelyMistakes(form, values) {
  const { usual, least } = form.dataset;
  const instrument = instrumentIn(form);
  const { reference, kind, adv, currency } = instrument ?? {};
  const large = kind && (kind === "equity" ? adv : LARGE_FACE);
  const found = [];
  for (const [name, from] of [["price", usual === "" ? reference : usual], ["limit", usual || reference]]) {
    const away = approximatePrice(values[name] ?? "none") / Number(from || NaN) - 1;
    if (Math.abs(away) >= UNUSUAL_DISTANCE[name]) {
      found.push([name, `${withCommas(Math.abs(away) * 100)}% ${away > 0 ? "over" : "under"} ${from}.`]);
    }
  }
  if (large && values.quantity > large && "edited" in form.elements.quantity.dataset) {
    const measure = kind === "equity" ? `a whole day's volume, ${withCommas(large)}` : withCommas(large);
    found.push(["quantity", `${withCommas(values.quantity)} is more than ${measure}.`]);
  }
  if (values.quantity < Number(least || 0)) {
    found.push(["quantity", `${withCommas(values.quantity)} is under their minimum.`]);
  }
  if (form.matches(".ticket[data-binds]") && !values.conditional) {
    const amount = worth(instrument, values.quantity, typedPrice(form));
    const value = amount ? `about ${currency} ${brief(amount)}` : "an unknown amount";
    if (form.dataset.priced === "limit" && !typedPrice(form)) found.push(["type", `No limit, for ${value}.`]);
    else if (amount > (chosen("large-value") ?? LARGE_VALUE)) {
      found.push(["quantity", `This is for ${value}.`]);
    }
  }
  return found;
}

/** Throws a question at the first press, and lets the same request through at the second. */
function confirm(form, button, request, values, doubts) {
  const found = [...likelyMistakes(form, values), ...doubts];
  const question = button.dataset.confirm ?? form.dataset.confirm ??
    (found.length ? "Press again if you mean it." : "");
  const words = [...found.map(([, each]) => each), question].join(" ");
  const answered = form.asked?.request === request && Date.now() - form.asked.at < CONFIRM_WITHIN_MS;
  form.asked = words && !answered ? { request, at: Date.now() } : null;
  if (!form.asked) return;
  throw new FieldError(found[0]?.[0] ?? "", words);
}

async function send(form, button) {
  const [method, route] = (button.dataset.api ?? form.dataset.api).split(" ");
  await form.lookingUp;
  const doubts = form.dataset.bond ? await settleBondFields(form, button) : [];
  const values = fieldsOf(form, button);
  const request = route + JSON.stringify(values);
  confirm(form, button, request, values, doubts);
  if ("retriable" in form.dataset && !("unretriable" in button.dataset)) {
    values.client_id = clientId(form, request);
  }
  const response = await fetch(`/api/v1/${route}`, {
    method,
    headers: { "X-CSRFToken": document.body.dataset.csrf, "Content-Type": "application/json" },
    body: JSON.stringify(values),
  });
  const answer = await response.json();
  if (response.status < 500) form.unanswered = null;
  if (!response.ok) {
    log(`Refused: ${answer.detail}`, { symbol: form.dataset.symbol, kind: "refusal" });
    const where = answer.rule === "R2" && answer.code === "required" ? " They are in Settings." : "";
    const detail = answer.detail.replace(`${answer.field}: `, "") + where;
    throw Object.assign(new FieldError(answer.field, detail), { logged: true });
  }
  // The focus leaves a button that has acted, so that a stray key cannot press it again.
  if (document.activeElement === button && form.closest(".card, #alerts")) button.blur();
  form.dispatchEvent(new Event("sent", { bubbles: true }));
  if (document.body.dataset.view === "firm") show(); // No event tells of a key or a limit.
  ON_SUCCESS[button.dataset.then ?? form.dataset.then](form, answer);
}

function say(form, { message, field, logged }) {
  if (form.querySelector(".note")) note(form, message, { refusal: true, field });
  else if (!logged) log(message, { kind: "refusal" });
}

addEventListener("submit", async (event) => {
  const { target: form, submitter } = event;
  const button = submitter ?? { dataset: {} };
  if (!form.dataset.api) return;
  event.preventDefault();
  if (form.sending || !document.body.classList.contains("online")) return submitter || form.reset();
  const changedAt = Math.max(button.changedAt ?? -Infinity, form.closest(".card")?.changedAt ?? -Infinity);
  if (Date.now() - changedAt < JUST_CHANGED_MS) {
    return say(form, new FieldError("", "This has just changed. Look, then press again."));
  }
  form.sending = true;
  try {
    await send(form, button);
  } catch (error) {
    say(
      form,
      error instanceof FieldError
        ? error
        : new FieldError("", "The venue did not answer. It is safe to press again."),
    );
    if (!submitter) form.reset();
  } finally {
    form.sending = false;
  }
});

addEventListener("keydown", (event) => {
  const { key, repeat, target, ctrlKey, metaKey } = event;
  if (key !== "Enter") return;
  if (repeat) return event.preventDefault(); // A key that is held down is not a second press.
  if (!target.matches("form[data-binds] :is(input, select)")) return;
  event.preventDefault();
  const { form } = target;
  const first = [...form.elements].find(({ type }) => type === "submit");
  if (ctrlKey || metaKey) return first.disabled || form.requestSubmit(first);
  if (target.name === "symbol") return form.elements.quantity.focus();
  note(form, "Enter sends nothing here. Press the button, or Ctrl+Enter.");
});
