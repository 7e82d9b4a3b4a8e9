// Makes a double click on a button act once.
//
// The first click can open, close or resize a dialog, or remove a card. The second would then land on
// whatever has come under the pointer, so it is stopped before any other script hears of it.
const GUARDED = "dialog button, form[data-api] button, form[data-import] button, [data-opens]";

let firstClickWasGuarded = false;

function ignoreRepeat(event) {
  const guarded = Boolean(event.target.closest?.(GUARDED));
  if (event.type === "mousedown" && event.detail === 1) firstClickWasGuarded = guarded;
  if (event.detail > 1 && (firstClickWasGuarded || guarded)) {
    event.preventDefault();
    event.stopImmediatePropagation();
  }
}

// A mousedown is enough to move the focus or to open a menu.
for (const type of ["mousedown", "click"]) addEventListener(type, ignoreRepeat, { capture: true });
