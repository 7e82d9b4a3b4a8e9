// Panels can be resized and collapsed, and this browser remembers how.
//
// A divider's data-sizes names the CSS variable that it sets, and aria-controls the panel that has that size.
import { choose, chosen } from "./choices.js";

const LEAST_PX = { lower: 90, depth: 220, rail: 330 };
const STEP_PX = 21;
const { body } = document;

for (const divider of document.querySelectorAll("[data-sizes]")) {
  const name = divider.dataset.sizes;
  const panel = document.getElementById(divider.getAttribute("aria-controls"));
  const upright = divider.ariaOrientation === "vertical";
  const length = () => upright ? panel.offsetWidth : panel.offsetHeight;
  const resize = (wanted) => {
    const most = 0.6 * (upright ? innerWidth : innerHeight);
    const pixels = wanted && Math.round(Math.max(LEAST_PX[name], Math.min(most, wanted)));
    body.style.setProperty(`--${name}`, pixels ? `${pixels}px` : "");
    Object.assign(divider, {
      ariaValueMin: 0,
      ariaValueMax: Math.round(most),
      ariaValueNow: pixels || length(),
    });
    return pixels;
  };
  const remember = (wanted) => choose(`size-${name}`, resize(wanted));
  resize(chosen(`size-${name}`));
  divider.addEventListener("pointerdown", (start) => {
    const from = length();
    start.preventDefault();
    divider.setPointerCapture(start.pointerId);
    divider.onpointermove = ({ clientX, clientY }) =>
      remember(Math.max(1, from + (upright ? start.clientX - clientX : start.clientY - clientY)));
  });
  divider.addEventListener("lostpointercapture", () => divider.onpointermove = null);
  divider.addEventListener("dblclick", () => remember(null));
  divider.addEventListener("keydown", ({ key }) => {
    const way = { ArrowUp: 1, ArrowLeft: 1, ArrowDown: -1, ArrowRight: -1 }[key];
    if (way) remember(length() + way * STEP_PX);
  });
}

for (const button of document.querySelectorAll("[data-collapses]")) {
  const name = `${button.dataset.collapses}-collapsed`;
  const set = (collapsed) => {
    body.classList.toggle(name, collapsed);
    button.ariaExpanded = !collapsed;
  };
  set(Boolean(chosen(name)));
  button.addEventListener("click", () => {
    choose(name, !chosen(name));
    set(chosen(name));
  });
}
