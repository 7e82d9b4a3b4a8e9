// The form that imports a file or pasted rows. Each change to the form fetches a new preview, and only
// what has been previewed can be imported.
const MAX_LINES = 200;
const MAX_BYTES = 20 * 2 ** 20;

const withCommas = (number) => number.toLocaleString("en-US");
const part = (form, name) => form.querySelector(`[data-part=${name}]`);
const inWords = (name) => name.replaceAll("_", " ");

function asText(value) {
  if (typeof value === "number") return withCommas(value);
  return value === null ? "none" : typeof value === "boolean" ? (value ? "yes" : "no") : value;
}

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
  return element(
    "table",
    element("thead", row("th", headers)),
    element("tbody", ...rows.map((cells) => row("td", cells))),
  );
}

function showOutcome(form, text, field) {
  Object.assign(part(form, "outcome"), {
    textContent: text,
    className: field === undefined ? "" : "refusal",
  });
  for (const control of form.elements) {
    control.ariaInvalid = control.name && control.name === field ? "true" : null;
  }
}

/** Shows each of the file's columns, with its first cells and a menu of the fields that it could hold. */
function showColumns(form, { columns, labels, sheets, sheet }) {
  const headers = columns.map(({ number, header, field }) => {
    const choice = element(
      "select",
      new Option("Not read", ""),
      ...Object.entries(labels).map(([name, label]) => new Option(label, name)),
    );
    Object.assign(choice, { value: field ?? "", ariaLabel: `What ${header || `column ${number}`} holds` });
    Object.assign(choice.dataset, { number, was: field ?? "" });
    return [element("div", header || `Column ${number}`), choice];
  });
  const examples = (columns[0]?.examples ?? []).slice(0, 2).map((_, line) =>
    columns.map((column) => column.examples[line])
  );
  const focused = document.activeElement.dataset?.number;
  show(part(form, "columns"), table(headers, examples));
  form.querySelector(`[data-number="${focused}"]`)?.focus();
  form.elements.sheet.replaceChildren(...sheets.map((name) => new Option(name, name, false, name === sheet)));
  form.elements.sheet.parentElement.hidden = sheets.length < 2;
}

/** Shows the old value beside the new. A row that is held has a box, which confirms it. */
function showSurprises(form, { dry_run, surprises }) {
  const decision = ({ line, symbol, outcome }) => {
    if (!dry_run || (outcome !== "held" && !form.confirmedLines.has(line))) {
      return { taken: dry_run ? "Will be taken" : "Taken", held: "Held", skipped: "Skipped" }[outcome];
    }
    const box = Object.assign(element("input"), {
      type: "checkbox",
      checked: form.confirmedLines.has(line),
      ariaLabel: `Confirm line ${line}, ${symbol}`,
    });
    box.dataset.line = line;
    return element("label", box, box.checked ? "Confirmed" : "Held: confirm");
  };
  const rows = surprises.slice(0, MAX_LINES).map((each) => {
    const side = (values) =>
      Object.entries(values).map(([name, value]) =>
        element("div", `${inWords(name)} `, element("b", asText(value)))
      );
    return [each.line, each.symbol, side(each.was), side(each.values), decision(each), each.reason];
  });
  const focused = document.activeElement.dataset?.line;
  const headers = ["line", "symbol", "old", "new", "outcome", "why to look first"];
  show(part(form, "surprises"), ...(rows.length ? [table(headers, rows)] : []));
  form.querySelector(`[data-line="${focused}"]`)?.focus();
}

function showReport(
  form,
  { dry_run, created, updated, unchanged, skipped, warnings, notes, surprises, rows },
) {
  const counts = Object.entries({ new: created, updated, unchanged, skipped: skipped.length })
    .map(([outcome, count]) => `${withCommas(count)} ${outcome}`).join(", ");
  const surprised = surprises.length ? ` Surprises: ${withCommas(surprises.length)}.` : "";
  const warned = warnings.length ? ` Warnings: ${withCommas(warnings.length)}.` : "";
  showOutcome(form, `${dry_run ? "Preview" : "Imported"}: ${counts}.${surprised}${warned}`);
  const lines = [
    ...notes,
    ...warnings.map((each) => `Line ${each.line}: ${each.reason}`),
    ...skipped.map((each) => `Line ${each.line} skipped: ${each.reason}`),
  ];
  const more = lines.length > MAX_LINES ? [`And ${withCommas(lines.length - MAX_LINES)} more.`] : [];
  show(part(form, "lines"), ...[...lines.slice(0, MAX_LINES), ...more].map((line) => element("li", line)));

  const names = [
    ...new Set(
      rows.flatMap(({ values, was }) =>
        Object.keys(values).filter((name) => values[name] !== null || name in was)
      ),
    ),
  ];
  const cells = ({ values, was }) =>
    names.map((
      name,
    ) => (name in was
      ? [asText(values[name]), element("del", asText(was[name]))]
      : asText(values[name] ?? ""))
    );
  const headers = ["line", "outcome", ...names.map(inWords)];
  show(
    part(form, "rows"),
    ...(rows.length ? [table(headers, rows.map((row) => [row.line, row.outcome, ...cells(row)]))] : []),
  );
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
    const stage = state.stage[0].toUpperCase() + state.stage.slice(1);
    const ofTotal = state.total ? ` of ${withCommas(state.total)}` : "";
    showOutcome(form, `${stage}: ${withCommas(state.done)}${ofTotal}…`);
  }
  bar.hidden = true;
}

async function send(form, dryRun) {
  form.confirmedLines ??= new Set();
  const { file, pasted, csrfmiddlewaretoken } = form.elements;
  const body = file.files[0] ?? pasted.value;
  const button = form.querySelector("footer button");
  button.disabled = true;
  form.sending?.abort();
  for (const name of ["lines", "rows"]) show(part(form, name));
  if (!(body.size || body.trim?.())) {
    return showOutcome(form, file.files[0] ? "The file is empty." : "Choose a file, or paste some rows.");
  }
  if (body.size > MAX_BYTES) return showOutcome(form, "A file can be at most 20 MB.", "file");

  const progress = crypto.getRandomValues(new Uint32Array(2)).join("-");
  const options = [...form.querySelectorAll("select[name], [name=currency]")]
    .map(({ name, value }) => [name, value])
    .concat([["confirm", [...form.confirmedLines].join(",")]])
    .filter(([, value]) => value);
  const query = new URLSearchParams({
    ...Object.fromEntries(options),
    ...form.chosenColumns,
    progress,
    dry_run: dryRun,
  });
  const { signal } = (form.sending = new AbortController());
  showOutcome(form, dryRun ? "Reading…" : "Importing…");
  followProgress(form, progress, signal);
  try {
    const headers = { "X-CSRFToken": csrfmiddlewaretoken.value, "Content-Type": "application/octet-stream" };
    const response = await fetch(`/api/v1/${form.dataset.import}?${query}`, {
      method: "POST",
      headers,
      body,
      signal,
    });
    const answer = await response.json();
    form.sending.abort();
    if (answer.layout) showColumns(form, answer.layout);
    if (!response.ok) return showOutcome(form, answer.detail, answer.field ?? "");
    showSurprises(form, answer);
    showReport(form, answer);
    button.disabled = !(dryRun && answer.created + answer.updated);
  } catch {
    if (signal.aborted) return;
    form.sending.abort();
    showOutcome(
      form,
      "The venue did not answer, or the file has changed. Choose it again: importing twice does no harm.",
      "",
    );
  }
}

/** The field that the user picks for a column overrides its header, and no other column keeps that field. */
function chooseColumn(form, { value, dataset: { number, was } }) {
  form.chosenColumns = {
    ...form.chosenColumns,
    ...(was && { [`${was}_column`]: "none" }),
    ...(value && { [`${value}_column`]: number }),
  };
}

addEventListener("input", ({ target }) => {
  const form = target.closest("[data-import]");
  if (!form) return;
  if (["file", "pasted", "sheet"].includes(target.name)) form.chosenColumns = {};
  if (target.name === "file" || target.name === "pasted") {
    form.elements[target.name === "file" ? "pasted" : "file"].value = "";
    form.elements.sheet.replaceChildren();
    show(part(form, "columns"));
  }
  if (target.dataset.number) chooseColumn(form, target);
  if (target.dataset.line) {
    form.confirmedLines[target.checked ? "add" : "delete"](Number(target.dataset.line));
  } else {
    // What was confirmed was one reading of one file.
    form.confirmedLines = new Set();
    show(part(form, "surprises"));
  }
  form.querySelector("footer button").disabled = true;
  form.sending?.abort();
  clearTimeout(form.previewTimer);
  const isTyped = ["pasted", "currency"].includes(target.name);
  form.previewTimer = setTimeout(() => send(form, true), isTyped ? 300 : 0);
});

addEventListener("submit", (event) => {
  if (!event.target.dataset.import) return;
  event.preventDefault();
  send(event.target, false);
});
