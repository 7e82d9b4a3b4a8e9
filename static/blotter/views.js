// Which view is on the screen, and which instrument is in focus. Every view stays in the page, so none loses
// what was typed in it.
import { keep } from "./choices.js";
import { show } from "./socket.js";

const links = [...document.querySelectorAll(".tabs a")];
let symbol = "";

export const view = () => document.body.dataset.view;
export const focused = () => symbol;

export function focusOn(wanted) {
  if (wanted === symbol) return;
  symbol = wanted;
  keep("focus", symbol);
  show({ symbol });
  dispatchEvent(new Event("focused"));
}

function drawView() {
  for (const part of document.querySelectorAll("[data-in]")) {
    part.hidden = !part.dataset.in.split(" ").includes(view());
  }
  for (const link of links) link.ariaCurrent = link.dataset.view === view() ? "page" : null;
}

export function goTo(wanted, { remember = true } = {}) {
  const [link, from] = [links.find(({ dataset }) => dataset.view === wanted), view()];
  if (!link || wanted === from) return;
  if (remember) history.pushState(null, "", link.href);
  document.body.dataset.view = wanted;
  drawView();
  show({ view: wanted });
  dispatchEvent(new CustomEvent("viewed", { detail: { from } }));
}

for (const link of links) {
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    goTo(link.dataset.view);
  });
}
addEventListener(
  "popstate",
  () => goTo(links.find(({ pathname }) => pathname === location.pathname)?.dataset.view, { remember: false }),
);
drawView();
