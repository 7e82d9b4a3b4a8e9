// Columns that several tables have.
import { dayOf, isToday, timeOf } from "./clock.js";
import { labelOf, markup, price, sideOf, size } from "./format.js";
import { instrumentOf, quoteOf } from "./store.js";

export const sideColumn = { title: "Side", always: true, value: ({ side }) => side, cell: sideOf };

export const instrumentColumn = {
  title: "Instrument",
  always: true,
  value: ({ symbol }) => labelOf(symbol),
  cell: ({ symbol }) =>
    symbol && markup`<strong title="${symbol}: ${instrumentOf(symbol)?.name}">${labelOf(symbol)}</strong>`,
};

export const nameColumn = {
  title: "Name",
  kind: "clipped quiet",
  value: ({ symbol }) => instrumentOf(symbol)?.name,
  cell: ({ symbol }) => instrumentOf(symbol)?.name,
};

export const timeColumn = {
  title: "Time",
  kind: "quiet",
  value: ({ at }) => at,
  cell: ({ at }) => isToday(at) ? timeOf(at) : dayOf(at),
};

export const textColumn = (title, field) => ({
  title,
  value: (row) => row[field],
  cell: (row) => row[field],
});

export const sizeColumn = (title, field) => ({
  title,
  numeric: true,
  value: (row) => row[field],
  cell: (row) => size(row[field]),
});

export const priceColumn = (title, value) => ({
  title,
  numeric: true,
  value,
  cell: (row) => price(value(row), row.symbol),
});

export const quoteColumns = ["Bid", "Mid", "Ask"].map((title) => ({
  ...priceColumn(title, ({ symbol }) => quoteOf(symbol)[title.toLowerCase()]),
  kind: title === "Mid" ? "live" : "live quiet",
  // A stock's mid may fall on half a tick.
  cell({ symbol }) {
    const more = Number(title === "Mid" && instrumentOf(symbol)?.kind === "equity");
    return price(quoteOf(symbol)[title.toLowerCase()], symbol, { padded: true, more });
  },
}));
