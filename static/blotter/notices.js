// Short-lived notices of what would otherwise just disappear from the screen.
import { priceWithCommas, withCommas } from "./fields.js";

const SHOWN_MS = 6000;
const MAX_TOASTS = 2;
const toasts = document.getElementById("toasts");
let lastFill;

export function toast(text, className = "") {
  const notice = Object.assign(document.createElement("p"), { textContent: text, className });
  toasts.append(notice);
  if (toasts.children.length > MAX_TOASTS) toasts.firstChild.remove();
  setTimeout(() => notice.remove(), SHOWN_MS);
  return notice;
}

const describeFill = ({ side, quantity, symbol, price }) =>
  `${side === "buy" ? "Bought" : "Sold"} ${withCommas(quantity)} ${symbol} at ${priceWithCommas(price)}`;

// A proposal gets a notice because its card may be scrolled out of sight.
const describeProposal = ({ side, symbol, proposal }) =>
  !proposal.mine &&
  `A contra ${side === "buy" ? "offers" : "bids for"} ${symbol} at ${priceWithCommas(proposal.price)}`;

const WHY_CANCELLED = {
  unfilled: "nothing more could trade at once",
  killed: "it could not be filled whole",
  away_quote: "it would lock or trade through the away quote",
  self_trade: "it would have traded with your own firm",
  disconnected: "your connection was lost",
  no_cross: "its cross was taken off the day",
  staff: "compliance cancelled it",
  no_firm_up: "it was not firmed up in time",
  kill_switch: "your firm's kill switch was pulled",
  halted: "its instrument was halted at the cross",
};

const ENDED_BY_THE_TRADER = ["requested", "amended_away"];

const inWords = (code) => code.replaceAll("_", " ");

const MESSAGES = {
  "order.cancelled": ({ side, symbol, reason, note }) =>
    reason in WHY_CANCELLED
      ? `Your ${side} in ${symbol} was cancelled: ${WHY_CANCELLED[reason]}.`
      : !ENDED_BY_THE_TRADER.includes(reason) && note && `Your ${side} in ${symbol} was cancelled. ${note}`,
  "indication.cancelled": ({ symbol, reason }) =>
    reason && `Your indication in ${symbol} was cancelled: ${inWords(reason)}.`,
  "trade.busted": (data) =>
    `Compliance busted your trade in ${data.symbol} (${data.reason}). Check your leaves.`,
  "trade.corrected": (data) =>
    `Compliance corrected a trade (${data.reason}). It is now: ${describeFill(data)}`,
  "match.proposed": describeProposal,
  "match.countered": describeProposal,
  "match.ended": ({ symbol }) => `The match in ${symbol} has ended.`,
  "match.proposal_declined": ({ symbol }) => `The proposal in ${symbol} was declined.`,
  "match.proposal_withdrawn": ({ symbol, withdrawn_because: reason }) =>
    `The proposal in ${symbol} was withdrawn${reason ? `: ${inWords(reason)}` : ""}.`,
  "match.proposal_expired": ({ symbol }) => `The proposal in ${symbol} has expired.`,
  "invitation.accepted": ({ symbol }) => `Accepted. Your indication in ${symbol} is in the pool.`,
  "invitation.limit_back": ({ symbol }) => `The sender's limit in ${symbol} allows the mid again.`,
  "invitation.unavailable": ({ symbol, options }) =>
    !options.length && `The invitation in ${symbol} has ended.`,
  "targeted_invitation.cancelled": ({ symbol, reason }) =>
    reason === "all_dismissed" &&
    `Every recipient dismissed your invitation in ${symbol}, so it is cancelled.`,
  "member.stopped": () => "Your firm's kill switch is on. All that was live is cancelled.",
  "member.released": () => "Your firm's kill switch is off.",
  "targeted_invitation.expired": ({ symbol }) => `Your invitation in ${symbol} has run its time.`,
};

export function announce({ type, at, data }) {
  if (type === "trade.executed") {
    // An order that sweeps the book makes many fills at one moment, and one notice.
    const key = at + data.symbol + data.side;
    const earlier = lastFill?.key === key && lastFill.notice.isConnected ? lastFill : null;
    earlier?.notice.remove();
    const quantity = data.quantity + (earlier?.quantity ?? 0);
    const price = earlier && earlier.price !== data.price ? "several prices" : data.price;
    lastFill = { key, quantity, price, notice: toast(describeFill({ ...data, quantity, price }), "traded") };
  } else if (
    type in MESSAGES && !(type === "match.ended" && lastFill?.key === at + data.symbol + data.side)
  ) {
    const words = MESSAGES[type](data);
    if (words) toast(words);
  }
}
