// The order ticket, which shows only the fields that apply, and the instrument picker above it.
import { fill } from "./fields.js";

/** Works down the page, because hiding a menu resets it, which can hide or show later fields. */
function showWhatApplies() {
  const ticket = document.getElementById("order");
  for (const part of ticket?.querySelectorAll("[data-when]") ?? []) {
    const [name, values] = part.dataset.when.split("=");
    part.hidden = !values.split(",").includes(ticket.elements[name].value);
    if (part instanceof HTMLOptionElement) part.disabled = part.hidden;
    const choice = part.selected ? part.parentElement : part.querySelector("select");
    if (part.hidden && choice) choice.selectedIndex = 0;
  }
}

showWhatApplies();
addEventListener("change", ({ target }) => target.closest("#order") && showWhatApplies());

document.getElementById("cross")?.addEventListener("click", ({ target }) => {
  const { offset, quantity } = target.dataset;
  const ticket = document.getElementById("order");
  if (!(offset && ticket)) return;
  fill(ticket, { side: offset, type: "limit", quantity, imbalance_only: true });
  ticket.elements.price.focus();
});

// Choosing a suggestion loads that instrument at once. A typed symbol loads on Enter, or on leaving the box.
// Until then the ticket is still for the old instrument, so it is disabled.
const picker = document.querySelector(".picker input");
picker?.addEventListener("input", ({ inputType }) => {
  for (const ticket of picker.form.parentElement.querySelectorAll("form[data-api]")) {
    ticket.inert = picker.value !== picker.defaultValue;
  }
  if (!inputType || inputType === "insertReplacementText") picker.form.submit();
});
picker?.addEventListener("change", () => picker.form.submit());
document.querySelector("[data-32nds]")?.addEventListener("click", ({ target }) => {
  document.cookie = `upstairs-32nds=${target.dataset["32nds"]}; path=/; max-age=31536000; samesite=lax`;
  location.reload();
});
