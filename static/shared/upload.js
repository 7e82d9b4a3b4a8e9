// Imports a file or a paste: every change of it is previewed, and only what was previewed can be imported.
const MOST_LINES = 200;
const MOST_BYTES = 20 * 2 ** 20;

const counted = (number) => number.toLocaleString("en-US");
const part = (form, name) => form.querySelector(`[data-part=${name}]`);

function element(name, ...children) {
  const made = document.createElement(name);
  made.append(...children);
  return made;
}

function show(place, ...children) {
  place.replaceChildren(...children);
  place.hidden = !children.length;
}

function table(headers, rows) {
  const row = (cell, cells) => element("tr", ...cells.map((content) => element(cell, ...[content].flat())));
  return element("table", element("thead", row("th", headers)), element("tbody", ...rows.map((cells) => row("td", cells))));
}

function say(form, text, field) {
  Object.assign(part(form, "outcome"), { textContent: text, className: field === undefined ? "" : "refusal" });
  for (const control of form.elements) control.ariaInvalid = control.name && control.name === field ? "true" : null;
}

/** Each of the file's columns, with its first cells and a choice of what it holds. */
function showColumns(form, { columns, labels, sheets, sheet }) {
  const headers = columns.map(({ number, header, field }) => {
    const choice = element("select", new Option("Not read", ""), ...Object.entries(labels).map(([name, label]) => new Option(label, name)));
    Object.assign(choice, { value: field ?? "", ariaLabel: `What ${header || `column ${number}`} holds` });
    Object.assign(choice.dataset, { number, was: field ?? "" });
    return [element("div", header || `Column ${number}`), choice];
  });
  const examples = (columns[0]?.examples ?? []).slice(0, 2).map((_, line) => columns.map((column) => column.examples[line]));
  const focused = document.activeElement.dataset?.number;
  show(part(form, "columns"), table(headers, examples));
  form.querySelector(`[data-number="${focused}"]`)?.focus();
  form.elements.sheet.replaceChildren(...sheets.map((name) => new Option(name, name, false, name === sheet)));
  form.elements.sheet.parentElement.hidden = sheets.length < 2;
}

function showReport(form, { dry_run, created, updated, unchanged, skipped, warnings, rows }) {
  const counts = `${counted(created)} new, ${counted(updated)} updated, ${counted(unchanged)} unchanged, ${counted(skipped.length)} skipped.`;
  say(form, `${dry_run ? "Preview" : "Imported"}: ${counts}${warnings.length ? ` Warnings: ${counted(warnings.length)}.` : ""}`);
  const lines = [...warnings.map((each) => `Line ${each.line}: ${each.reason}`), ...skipped.map((each) => `Line ${each.line} skipped: ${each.reason}`)];
  const more = lines.length > MOST_LINES ? [`And ${counted(lines.length - MOST_LINES)} more.`] : [];
  show(part(form, "lines"), ...[...lines.slice(0, MOST_LINES), ...more].map((line) => element("li", line)));

  const spelt = (value) => (typeof value === "number" ? counted(value) : { true: "yes", false: "no", null: "none" }[value] ?? value);
  const names = [...new Set(rows.flatMap(({ values, was }) => Object.keys(values).filter((name) => values[name] !== null || name in was)))];
  const cells = ({ values, was }) => names.map((name) => (name in was ? [spelt(values[name]), element("del", spelt(was[name]))] : spelt(values[name] ?? "")));
  const headers = ["line", "outcome", ...names.map((name) => name.replaceAll("_", " "))];
  show(part(form, "rows"), ...(rows.length ? [table(headers, rows.map((row) => [row.line, row.outcome, ...cells(row)]))] : []));
}

async function followProgress(form, id, signal) {
  const bar = form.querySelector("progress");
  while (!signal.aborted) {
    await new Promise((resolve) => setTimeout(resolve, 500));
    const response = signal.aborted ? null : await fetch(`/api/v1/imports/${id}/`).catch(() => null);
    const state = response?.ok && (await response.json());
    if (!state || signal.aborted) continue;
    bar.hidden = false;
    if (state.total) bar.value = state.done / state.total;
    else bar.removeAttribute("value");
    say(form, `${state.stage[0].toUpperCase()}${state.stage.slice(1)}: ${counted(state.done)}${state.total ? ` of ${counted(state.total)}` : ""}…`);
  }
  bar.hidden = true;
}

async function send(form, dryRun) {
  const { file, pasted, csrfmiddlewaretoken } = form.elements;
  const body = file.files[0] ?? pasted.value;
  const button = form.querySelector("footer button");
  button.disabled = true;
  form.sending?.abort();
  for (const name of ["lines", "rows"]) show(part(form, name));
  if (!(body.size || body.trim?.())) return say(form, file.files[0] ? "The file is empty." : "Choose a file, or paste some rows.");
  if (body.size > MOST_BYTES) return say(form, "A file can be at most 20 MB.", "file");

  const progress = crypto.getRandomValues(new Uint32Array(2)).join("-");
  const options = [...form.querySelectorAll("select[name]")].map(({ name, value }) => [name, value]).filter(([, value]) => value);
  const query = new URLSearchParams({ ...Object.fromEntries(options), ...form.chosen, progress, dry_run: dryRun });
  const { signal } = (form.sending = new AbortController());
  say(form, dryRun ? "Reading…" : "Importing…");
  followProgress(form, progress, signal);
  try {
    const headers = { "X-CSRFToken": csrfmiddlewaretoken.value, "Content-Type": "application/octet-stream" };
    const response = await fetch(`/api/v1/${form.dataset.import}?${query}`, { method: "POST", headers, body, signal });
    const answer = await response.json();
    form.sending.abort();
    if (answer.layout) showColumns(form, answer.layout);
    if (!response.ok) return say(form, answer.detail, answer.field ?? "");
    showReport(form, answer);
    button.disabled = !(dryRun && answer.created + answer.updated);
  } catch {
    if (signal.aborted) return;
    form.sending.abort();
    say(form, "The venue did not answer, or the file has changed. Choose it again: importing twice does no harm.", "");
  }
}

/** The user's word on a column outranks its header, and takes the field from any other column. */
function choose(form, { value, dataset: { number, was } }) {
  form.chosen = { ...form.chosen, ...(was && { [`${was}_column`]: "none" }), ...(value && { [`${value}_column`]: number }) };
}

addEventListener("input", ({ target }) => {
  const form = target.closest("[data-import]");
  if (!form) return;
  if (["file", "pasted", "sheet"].includes(target.name)) form.chosen = {};
  if (target.name === "file" || target.name === "pasted") {
    form.elements[target.name === "file" ? "pasted" : "file"].value = "";
    form.elements.sheet.replaceChildren();
    show(part(form, "columns"));
  }
  if (target.dataset.number) choose(form, target);
  form.querySelector("footer button").disabled = true;
  form.sending?.abort();
  clearTimeout(form.waiting);
  form.waiting = setTimeout(() => send(form, true), target.name === "pasted" ? 300 : 0);
});

addEventListener("submit", (event) => {
  if (!event.target.dataset.import) return;
  event.preventDefault();
  send(event.target, false);
});
