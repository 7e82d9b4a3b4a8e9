// Updates panels from the server without clearing what is typed, or moving what is under the pointer.
// The rail is the column of pop-up cards.
import { drawTimes, setClock } from "./clock.js";
import { echo } from "./fields.js";
import { sortRedrawn } from "./sorting.js";
import { showPopUps } from "./popups.js";

const rail = document.getElementById("rail");
const ENDED_CARD_SHOWN_MS = 5000;
const title = document.title;
const stampNow = () => document.querySelector("[data-stamp]").dataset.stamp;
let stamp = stampNow();
let railMayMove = false;

/** Have every panel fetch itself again. After the trader's own click, an ended card may go at once. */
export function refresh({ ownAction = false } = {}) {
  railMayMove ||= ownAction;
  htmx.trigger(document.body, "changed-at-venue");
}

function morph(element, content, morphStyle) {
  Idiomorph.morph(element, content, {
    morphStyle,
    callbacks: {
      beforeNodeMorphed(old, fresh) {
        if (!(old instanceof Element)) return true;
        if (old.matches("[data-keep], [data-edited], input:focus:not([type=checkbox])")) return false;
        // A price that has just changed cannot be accepted by a click that was meant for the old one.
        if (fresh.matches?.("[data-guards-price]") && old.value !== fresh.value) old.changedAt = Date.now();
        return true;
      },
    },
  });
}

/** Cards are ordered by style, not moved, since moving an element would take the focus from it. */
function updateRail(fragment) {
  const fresh = [...fragment.children];
  const old = new Map([...rail.children].map((card) => [card.id, card]));
  const leaving = [...old.values()].filter((card) => !fresh.some(({ id }) => id === card.id));
  const holdStill = rail.matches(":hover") && !(railMayMove && leaving.length);
  const byTheTrader = railMayMove;
  if (leaving.length) railMayMove = false;

  for (const card of leaving) {
    // An IOI or an invitation that is taken away greys out first, so that the trader sees what became of it.
    card.leftAt ??= byTheTrader || card.hidden || !card.matches(".ioi.live, .equity_invitation")
      ? 0
      : Date.now();
    if (!holdStill && Date.now() - card.leftAt > ENDED_CARD_SHOWN_MS) card.remove();
    card.classList.add("gone");
    for (const control of card.querySelectorAll("button, input")) control.disabled = true;
  }
  let last = Math.max(0, ...[...rail.children].map((card) => Number(card.style.order)));
  fresh.forEach((content, place) => {
    const card = old.get(content.id);
    const height = card && holdStill ? `${card.getBoundingClientRect().height}px` : "";
    const order = holdStill ? card?.style.order || (card ? 0 : ++last) : place;
    if (card) {
      [card.className, card.leftAt] = [content.className, undefined];
      Object.assign(card.dataset, content.dataset);
      morph(card, [...content.childNodes], "innerHTML");
    }
    Object.assign((card ?? rail.appendChild(content)).style, { order, minHeight: height });
  });
  afterRailChange();
}

function afterRailChange() {
  showPopUps();
  for (const form of rail.querySelectorAll("form")) if (!form.querySelector(".refusal")) echo(form);
  const waiting =
    rail.querySelectorAll(".card:is(.open, .match, .live, .adjust):not(.gone, [hidden])").length;
  document.title = waiting ? `(${waiting}) ${title}` : title;
}

/** A halt, the open or a colleague's trading changes rows without sending this trader an event.
 * The status panel carries a stamp that changes with them, so a new stamp refreshes the rows.
 */
function refreshIfStampChanged() {
  const [before, now] = [stamp, stamp = stampNow()];
  if (now !== before) htmx.trigger(document.body, "changed-at-firm");
}

htmx.defineExtension("live", {
  isInlineSwap: () => false,
  handleSwap(style, target, fragment) {
    if (style !== "live") return false;
    if (target === rail) updateRail(fragment);
    else morph(target, [...fragment.childNodes], "innerHTML");
    if ("sortable" in target.dataset) sortRedrawn(target);
    if (target.id === "markets") refreshIfStampChanged();
    drawTimes();
    htmx.process(target);
    return [];
  },
  onEvent(name, { detail }) {
    const clock = name === "htmx:beforeSwap" && detail.xhr.getResponseHeader("Venue-Clock");
    if (clock) setClock(clock);
  },
});

if (rail) {
  afterRailChange();
  rail.addEventListener("pointerleave", () => refresh());
}
