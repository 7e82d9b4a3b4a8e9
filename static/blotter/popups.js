// An IOI's pop-up closes by itself. The row's yellow box opens it again, for as long as the IOI lives.
import { now } from "./clock.js";

const rail = document.getElementById("rail");
// Whether the trader opened or closed each card, by its id and state.
const chosen = new Map(JSON.parse(sessionStorage.getItem("pop-ups") ?? "[]"));
const keyOf = (card) => `${card.id} ${card.dataset.state}`;

export function showPopUps() {
  for (const card of rail?.querySelectorAll(".ioi:not(.gone)") ?? []) {
    const inUse = !card.hidden && card.matches(":hover, :focus-within");
    const timedOut = Date.parse(card.dataset.hidesAt) <= now();
    card.hidden = !(chosen.get(keyOf(card)) ?? (!timedOut || inUse));
    card.classList.toggle("timed-out", timedOut);
  }
}

function choose(cards, open) {
  for (const card of cards) chosen.set(keyOf(card), open);
  sessionStorage.setItem("pop-ups", JSON.stringify([...chosen].slice(-200)));
  showPopUps();
}

addEventListener("click", ({ target }) => {
  if (target.closest("[data-hide-card]")) choose([target.closest(".card")], false);
  const indication = target.closest("[data-reopens]")?.dataset.reopens;
  if (indication) choose(rail.querySelectorAll(`.ioi.live[data-indication="${indication}"]`), true);
});
setInterval(showPopUps, 200);
