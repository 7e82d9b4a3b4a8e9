// Short-lived notices of what would otherwise just disappear from the screen.
import { grouped } from "./fields.js";

const SHOWN_MS = 7000;
const MOST = 4;
const toasts = document.getElementById("toasts");
let lastTraded;

export function toast(text, className = "") {
  const notice = Object.assign(document.createElement("p"), { textContent: text, className });
  toasts.append(notice);
  if (toasts.children.length > MOST) toasts.firstChild.remove();
  setTimeout(() => notice.remove(), SHOWN_MS);
}

const fill = ({ side, quantity, symbol, price }) =>
  `${side === "buy" ? "Bought" : "Sold"} ${grouped(quantity)} ${symbol} at ${price}`;

// Its card may be out of sight, far down the rail.
const offer = ({ side, symbol, proposal }) =>
  !proposal.mine && `A contra ${side === "buy" ? "offers" : "bids for"} ${symbol} at ${proposal.price}`;

const WORDS = {
  "trade.busted": (data) => `Compliance busted your trade in ${data.symbol} (${data.reason}). Check your leaves.`,
  "trade.corrected": (data) => `Compliance corrected a trade (${data.reason}). It is now: ${fill(data)}`,
  "match.proposed": offer,
  "match.countered": offer,
  "match.ended": ({ symbol }) => `The match in ${symbol} has ended.`,
  "match.proposal_declined": ({ symbol }) => `The proposal in ${symbol} was declined.`,
  "match.proposal_withdrawn": ({ symbol }) => `The proposal in ${symbol} was withdrawn.`,
  "match.proposal_expired": ({ symbol }) => `The proposal in ${symbol} has expired.`,
  "invitation.accepted": ({ symbol }) => `Accepted. Your indication in ${symbol} is in the pool.`,
  "targeted_invitation.expired": ({ symbol }) => `Your invitation in ${symbol} has run its time.`,
};

export function announce({ type, at, data }) {
  if (type === "trade.executed") {
    lastTraded = at + data.symbol;
    toast(fill(data), "traded");
  } else if (type in WORDS && lastTraded !== at + data.symbol) {
    const words = WORDS[type](data);
    if (words) toast(words);
  }
}
