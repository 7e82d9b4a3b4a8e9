// The rows that the socket has sent, by table and id. Everything on the screen is drawn from here.
const tables = new Map();
const listeners = [];

export function table(name) {
  if (!tables.has(name)) tables.set(name, new Map());
  return tables.get(name);
}

export const rowsOf = (name) => [...table(name).values()];
export const instrumentOf = (symbol) => table("instruments").get(symbol);
export const quoteOf = (symbol) => table("quotes").get(symbol) ?? {};
export const me = () => table("status").get("me") ?? {};

/** Calls back with the frame, after a snapshot and after each one that changes any of these tables. */
export function onRows(names, listener) {
  listeners.push([names.split(" "), listener]);
}

/** Like `onRows`, at most once for each time that the screen is painted, and never while it is hidden. */
export function drawOn(names, draw) {
  let waiting = false;
  onRows(names, () => {
    if (!waiting) requestAnimationFrame(() => (waiting = false, draw()));
    waiting = true;
  });
}

export function apply(frame) {
  const changed = new Set(frame.clock ? ["clock"] : []);
  if (frame.snapshot) { for (const rows of tables.values()) rows.clear(); }
  for (const [name, id, row] of frame.rows) {
    if (row) table(name).set(id, row);
    else table(name).delete(id);
    changed.add(name);
  }
  for (const [names, listener] of listeners) {
    if (frame.snapshot || names.some((name) => changed.has(name))) listener(frame);
  }
}
