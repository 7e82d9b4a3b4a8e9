// A scene of the demo may fill in the ticket. The visitor still sends it.
import { fill } from "../blotter/fields.js";

const terms = JSON.parse(document.getElementById("demo-ticket")?.textContent ?? "{}");
const ticket = document.querySelector("#order, #ticket");

if (ticket && Object.keys(terms).length) {
  fill(ticket, terms);
  ticket.querySelector(".primary").focus();
}
