// The focused treasury's closing crosses, and the trader's orders in them.
import { orderActions } from "./activity.js";
import { drawTimes, timeOf } from "./clock.js";
import {
  capital,
  chip,
  countdown,
  draw,
  markup,
  NOTHING,
  price,
  sideOf,
  size,
  withCommas,
} from "./format.js";
import { drawOn, instrumentOf, rowsOf } from "./store.js";
import { fillTicket } from "./ticket.js";
import { focused } from "./views.js";

const panel = document.getElementById("cross");
const minute = (iso) => timeOf(iso).slice(0, 5);
const figure = (name, value) => markup`<div><dt>${name}</dt><dd>${value}</dd></div>`;
const notice = (text) => markup`<section class="panel"><p class="empty">${text}</p></section>`;

function coming(cross, later) {
  const { symbol, imbalance_side: side, imbalance_quantity: quantity } = cross;
  const [firm, offset] = [cross.status === "firm", side === "buy" ? "sell" : "buy"];
  const footer = side && "isMember" in document.body.dataset
    ? markup`<button class="accent" data-offset="${offset}" data-quantity="${quantity}">Offset it: ${offset},
      imbalance only</button>`
    : !firm && markup`<span class="quiet">The imbalance and an indicative price are published at the firm-up
      time.</span>`;
  return markup`<section id="coming" class="panel"><header><h2>The cross at ${minute(cross.closes_at)}</h2>
    ${
    later.length > 0 &&
    markup`<small>Then at ${later.map((each) => minute(each.closes_at)).join("; ")}</small>`
  }
    </header><dl class="figures">${[
    figure(`Firm-up at ${minute(cross.firm_up_at)}`, firm ? "Firm" : countdown(cross.firm_up_at)),
    figure("Closes in", countdown(cross.closes_at)),
    figure("Imbalance", side ? markup`${sideOf({ side })} ${size(quantity)}` : firm ? "None" : NOTHING),
    figure("Indicative price", price(cross.indicative_price, symbol)),
  ]}</dl><footer>${footer}</footer></section>`;
}

const result = ({ symbol, collar_low: low, collar_high: high, ...cross }) =>
  markup`<section class="panel result"><header><h2>The cross at ${
    minute(cross.closes_at)
  } is done</h2></header>
    <dl class="figures">${[
    figure("Closing price", cross.price ? price(cross.price, symbol) : "No trade"),
    figure("Volume", withCommas(cross.quantity ?? 0)),
    low && figure("Collar", `${price(low, symbol)} to ${price(high, symbol)}`),
  ]}</dl></section>`;

function closingOrders(orders, firm) {
  const rows = orders.map((order) => {
    const open = order.status === "open";
    return markup`<tr id="closing-${order.id}"><td>${sideOf(order)}</td><td class="n">${
      size(order.quantity)
    }</td>
      <td class="n">${order.price ? price(order.price, order.symbol) : "Market"}</td>
      <td class="n">${size(order.filled_quantity)}</td><td class="wide">${
      order.imbalance_only && chip("Imbalance only")
    }
      ${open ? (firm ? "Firm" : "Waiting") : capital(order.note ?? order.status)}</td>
      <td class="n actions">${(!order.own || (open && !firm)) && orderActions(order)}</td></tr>`;
  });
  const table = markup`<table><thead><tr><th>Side</th><th class="n">Quantity</th><th class="n">Limit</th>
    <th class="n">Executed</th><th>Where it stands</th><th class="n">Actions</th></tr></thead>
    <tbody>${rows}</tbody></table>`;
  return markup`<section id="closing-orders" class="panel"><header><h2>Your closing orders today</h2></header>${
    rows.length
      ? table
      : markup`<p class="empty">None yet. Send one from the ticket at any time before the cross.</p>`
  }</section>`;
}

function drawCrosses() {
  const own = ({ symbol }) => symbol === focused();
  if (instrumentOf(focused())?.kind !== "treasury") {
    return draw(panel, notice("Type a treasury in the ticket."));
  }
  const crosses = rowsOf("crosses").filter(own).sort((one, other) => one.id.localeCompare(other.id));
  const [next, ...later] = crosses.filter(({ status }) => status !== "done");
  draw(panel, [
    next ? coming(next, later) : !crosses.length && notice("There is no cross today."),
    crosses.filter(({ status }) => status === "done").reverse().map(result),
    closingOrders(
      rowsOf("orders").filter((order) => own(order) && order.book === "cross"),
      next?.status === "firm",
    ),
  ]);
  drawTimes(panel);
}

drawOn("crosses orders instruments", drawCrosses);
addEventListener("focused", drawCrosses);
panel.addEventListener("click", ({ target: { dataset: { offset, quantity } } }) => {
  if (offset) {
    fillTicket({ side: offset, type: "limit", quantity: Number(quantity), imbalance_only: true }, "price");
  }
});
