// Sends a form to the API, and shows a refusal beside the field that it names.
//
// On a form, or overriding it on a button:
//   data-api           the method and route
//   data-sends         the fields to send, if not all
//   data-retriable     add a client_id, so that a retry cannot act twice (data-unretriable: not for this button)
//   data-changes-only  leave out what was not edited, which the OMS may have changed meanwhile
//   data-within        nest the fields under this name
//   data-usual         ask for a second press if the price is 5% from this one, or the limit 25%;
//                      with no value, from data-reference
//   data-large         ask for a second press if the size is over this one
//   data-least         ask for a second press if the size is under this one, the contra's minimum
//   data-confirm       say this, and go on only at the second press
//   data-then          what to do on success: a key of ON_SUCCESS
import { settleBondFields } from "./bonds.js";
import { closeDialog, reloadDialog } from "./dialog.js";
import { approximatePrice, echo, FieldError, note, read, withCommas } from "./fields.js";
import { select } from "./indications.js";
import { toast } from "./notices.js";
import { refresh } from "./panels.js";

const NEW_PRICE_GUARD_MS = 700;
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
    toast(`Entered: ${side} ${withCommas(quantity)} ${symbol}`);
    form.reset();
    form.elements.side.value = side;
    form.elements.symbol.focus();
    echo(form);
  },
  ordered(form, { side, quantity, symbol, status, note: remark }) {
    if (status === "open") toast(`Working: ${side} ${withCommas(quantity)} ${symbol}. ${remark ?? ""}`);
    // Clear only the quantity: the other fields may be wanted again, but a second press must send nothing.
    form.elements.quantity.value = "";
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
    toast(`IOI sent: ${side} ${withCommas(quantity)} ${symbol}`);
    form.elements.quantity.value = "";
    echo(form);
  },
  saved: (form) => note(form, "Saved."),
  issued: (form, { secret }) => note(form, `Copy it now, since it is not shown again: ${secret}`),
  "reload-page": () => location.reload(),
  "report-group": (form, { results, skipped }) =>
    report(
      form,
      `${results.length} sent, ${skipped.length} not sent.`,
      skipped.map((row) => `${row.symbol}: ${row.detail}`),
    ),
  deselect: () => select(false),
};

function fieldsOf(form, button) {
  const wanted = button.dataset.sends?.split(" ");
  const values = {};
  for (const field of form.querySelectorAll("input, select")) {
    if ((wanted && !wanted.includes(field.name)) || (field.type === "radio" && !field.checked)) continue;
    if ("unsent" in field.dataset || field.closest("[hidden]")) continue;
    if ("changesOnly" in form.dataset && !("edited" in field.dataset)) continue;
    // In a "named" select, each option says which field it is.
    values[field.dataset.kind === "named" ? field.selectedOptions[0]?.dataset.name : field.name] = read(
      field,
    );
  }
  if (button.name) values[button.name] = { true: true, false: false }[button.value] ?? button.value;
  return form.dataset.within ? { [form.dataset.within]: values } : values;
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
  const { usual, reference, large, least, instrumentKind } = form.dataset;
  const found = [];
  for (const [name, from] of [["price", usual === "" ? reference : usual], ["limit", usual || reference]]) {
    const away = approximatePrice(values[name] ?? "none") / Number(from || NaN) - 1;
    if (Math.abs(away) >= UNUSUAL_DISTANCE[name]) {
      found.push([name, `${withCommas(Math.abs(away) * 100)}% ${away > 0 ? "over" : "under"} ${from}.`]);
    }
  }
  if (large && values.quantity > Number(large) && "edited" in form.elements.quantity.dataset) {
    const measure = instrumentKind === "equity"
      ? `a whole day's volume, ${withCommas(Number(large))}`
      : withCommas(Number(large));
    found.push(["quantity", `${withCommas(values.quantity)} is more than ${measure}.`]);
  }
  if (values.quantity < Number(least || 0)) {
    found.push(["quantity", `${withCommas(values.quantity)} is under their minimum.`]);
  }
  return found;
}

/** Throws a question at the first press, and lets the same request through at the second. */
function confirm(form, button, request, values, doubts) {
  const found = [...likelyMistakes(form, values), ...doubts];
  const question = button.dataset.confirm ?? form.dataset.confirm ??
    (found.length ? "Press again if you mean it." : "");
  const words = [...found.map(([, each]) => each), question].join(" ");
  if (!words || (form.asked?.request === request && Date.now() - form.asked.at < CONFIRM_WITHIN_MS)) return;
  form.asked = { request, at: Date.now() };
  throw new FieldError(found[0]?.[0] ?? "", words);
}

async function send(form, button) {
  const [method, route] = (button.dataset.api ?? form.dataset.api).split(" ");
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
  if (!response.ok) throw new FieldError(answer.field, answer.detail.replace(`${answer.field}: `, ""));
  ON_SUCCESS[button.dataset.then ?? form.dataset.then](form, answer);
}

addEventListener("submit", async (event) => {
  const { target: form, submitter } = event;
  const button = submitter ?? { dataset: {} };
  if (!form.dataset.api) return;
  event.preventDefault();
  if (form.sending || document.body.classList.contains("offline")) return;
  if (Date.now() - button.changedAt < NEW_PRICE_GUARD_MS) {
    return note(form, "The price has just changed. Look, then press again.", { refusal: true });
  }
  form.sending = true;
  try {
    await send(form, button);
    refresh({ ownAction: Boolean(form.closest(".card")) });
  } catch (error) {
    const known = error instanceof FieldError;
    const words = known ? error.message : "The venue did not answer. It is safe to press again.";
    if (form.querySelector(".note")) note(form, words, { refusal: true, field: error.field });
    else toast(words);
    if (!submitter) form.reset();
  } finally {
    form.sending = false;
  }
});

// A key that is held down is not a second press.
addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault();
});
