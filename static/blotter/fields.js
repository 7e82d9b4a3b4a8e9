// Reads what a trader typed, and echoes it back in full before it is sent.
import { now } from "./clock.js";
import { approximatePrice, commitment, instrumentIn, sideIn, typedPrice, worth } from "./commitments.js";
import { draw, inWords, markup, priceWithCommas, withCommas } from "./format.js";
import { drawOn } from "./store.js";

export class FieldError extends Error {
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

const NUMBER = String.raw`(\d+|[1-9]\d{0,2}(?:[, ]\d{3})+)?(?:\.(\d+))?`;
const SIZE = new RegExp(`^${NUMBER} ?(k|mm|m)?$`, "i");
const ZEROS = { k: 3, mm: 6 };

function size(text, { name }) {
  const [, whole = "", fraction = "", suffix = ""] = SIZE.exec(text) ?? [];
  if (!whole && !fraction) throw new FieldError(name, "Type a size such as 25,000, 25k or 1.5mm.");
  if (suffix.toLowerCase() === "m") throw new FieldError(name, "Thousands or millions? Type k or mm, not m.");
  const zeros = ZEROS[suffix.toLowerCase()] ?? 0;
  if (fraction && (!zeros || fraction.replace(/0+$/, "").length > zeros)) {
    throw new FieldError(name, "A size is a whole number.");
  }
  return Number(whole.replace(/[, ]/g, "") + fraction.padEnd(zeros, "0").slice(0, zeros));
}

/** A price stays text, so no binary float touches it. Commas are dropped only if it has a point. */
function price(text) {
  return /^[1-9]\d{0,2}(,\d{3})+\.\d*$/.test(text) ? text.replaceAll(",", "") : text;
}

function count(text, { name }) {
  if (!/^\d{1,9}$/.test(text)) throw new FieldError(name, "Type a whole number.");
  return Number(text);
}

const time = (text) => new Date(text).toISOString();

const READERS = {
  size,
  price,
  count,
  time,
  flag: (text) => text === "true",
  minutes: (text, field) => new Date(now() + count(text, field) * 60_000).toISOString(),
  named: (text, field) => field.selectedOptions[0].dataset.name === "symbols" ? text.split(" ") : text,
  words: (text) => text.split(/[\s,;]+/).filter(Boolean),
};

export function read(field) {
  if (field.dataset.kind === "many") return new FormData(field.form).getAll(field.name);
  if (field.type === "checkbox") return field.checked;
  const text = field.value.trim();
  if (text) return (READERS[field.dataset.kind] ?? String)(text, field);
  if (field.required) {
    throw new FieldError(field.name, `${field.labels[0].firstChild.data.trim()} is needed.`);
  }
  return "emptyList" in field.dataset ? [] : "nullable" in field.dataset ? null : undefined;
}

export function note(form, text, { refusal = false, field } = {}) {
  const line = form.querySelector(".note");
  for (const each of form.querySelectorAll("[aria-invalid]")) each.removeAttribute("aria-invalid");
  const named = field && form.querySelector(`:is(input, select)[name="${CSS.escape(field)}"]`);
  if (named) {
    named.ariaInvalid = "true";
    named.closest("details")?.setAttribute("open", "");
  }
  if (line && line.textContent !== text) line.textContent = text;
  line?.classList.toggle("refusal", refusal);
}

/** The size that is typed, or nothing if it cannot be read. */
export function quantityIn({ elements: { quantity }, dataset }) {
  try {
    return quantity ? read(quantity) || undefined : Number(dataset.quantity);
  } catch {
    return undefined;
  }
}

/** Writes on each binding button what it commits to. If a push has changed that, the button waits a moment. */
export function describeButtons(form, { pushed = false } = {}) {
  for (const button of form.querySelectorAll("button[data-says]")) {
    const { terms, value } = commitment(form, button, quantityIn(form));
    const says = form.elements.type?.selectedOptions[0].dataset.says ?? button.dataset.says;
    if (pushed && button.terms !== says + terms && button.closest(".card").shownAt) {
      button.changedAt = Date.now();
    }
    button.terms = says + terms;
    button.dataset.side = sideIn(form);
    if (!button.firstElementChild) button.drawn = null; // A push has emptied it.
    draw(button, markup`${says && markup`<b>${says}</b> `}<span>${terms}${value && ` · ${value}`}</span>`);
    if (form.matches(".ticket")) button.disabled = !form.instrument || Boolean(form.fault);
  }
}

function sizeInFull(form, instrument) {
  const quantity = read(form.elements.quantity);
  const unit = instrument ? (instrument.kind === "equity" ? " shares" : " face") : "";
  const at = approximatePrice(typedPrice(form)) ? typedPrice(form) : instrument?.reference;
  const showsCash = form.dataset.bond && form.querySelector(".cash");
  const value = instrument && at && !showsCash &&
    `about ${instrument.currency} ${withCommas(worth(instrument, quantity, at))} at ${priceWithCommas(at)}`;
  return [withCommas(quantity) + unit, value];
}

/** A field under "More" is still sent while that is folded, so its summary names each one that is set. */
function summariseWhatIsFolded(form) {
  const fields = [...form.querySelectorAll("details :is(input, select)")].filter((field) =>
    !field.closest("form [hidden]") &&
    (field.type === "checkbox" ? field.checked : field.selectedIndex ?? field.value)
  );
  const names = fields.map((field) => inWords(field.name)).join(", ");
  if (form.querySelector("summary")) {
    form.querySelector("summary").textContent = names ? `More: ${names}` : "More";
  }
}

/** Shows the full size and its notional under the form. Nothing is sent from it, so a float will do. */
export function echo(form) {
  const instrument = instrumentIn(form);
  const parts = [form.matches(".ticket") && instrument?.name];
  try {
    if (form.elements.quantity?.value.trim()) parts.push(...sizeInFull(form, instrument));
  } catch (error) {
    if (!(error instanceof FieldError)) throw error;
    parts.push(error.message);
  }
  if (form.fault) note(form, form.fault, { refusal: true, field: "symbol" });
  else note(form, parts.filter(Boolean).join(" · "));
  describeButtons(form);
  summariseWhatIsFolded(form);
  form.dispatchEvent(new Event("echoed", { bubbles: true }));
}

/** Fills in a form's fields as if the trader had typed them. */
export function fill(form, terms) {
  for (const field of form.querySelectorAll("input:not([type=hidden]), select")) {
    const value = terms[field.name];
    if (value === undefined || (field.type === "radio" && field.value !== value)) continue;
    if (field.type === "radio" || field.type === "checkbox") {
      field.checked = value === true || [value].flat().includes(field.value);
    } else field.value = typeof value === "number" ? withCommas(value) : value;
    for (const type of ["input", "change"]) field.dispatchEvent(new Event(type, { bubbles: true }));
  }
}

addEventListener("input", ({ target }) => {
  if (!target.form?.dataset.api) return;
  if ("submits" in target.dataset) return target.form.requestSubmit();
  target.dataset.edited = "";
  echo(target.form);
});
drawOn("quotes instruments", () => {
  for (const form of document.querySelectorAll("form[data-priced]")) {
    if (form.offsetParent) describeButtons(form);
  }
});
