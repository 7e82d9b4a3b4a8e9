// A scene of the demo may fill in the ticket. The visitor still sends it.
import { fill } from "../blotter/fields.js";
import { ticketOf } from "../blotter/ticket.js";

const terms = JSON.parse(document.getElementById("demo-ticket")?.textContent ?? "{}");
const ticket = ticketOf();

if (ticket && terms.symbol) {
  fill(ticket, { symbol: terms.symbol });
  // Some fields are shown only once the instrument is known.
  Promise.resolve(ticket.lookingUp).then(() => fill(ticket, { ...terms, symbol: undefined }));
}
