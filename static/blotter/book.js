// An order's ticket shows only the fields that apply. Also the pages that are of one instrument.
import { fill } from "./fields.js";

/** In the order of the page, since a choice that is hidden falls back to its first option. */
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

// Choosing a suggestion goes straight there; typing goes on Enter, or on leaving the box.
// Meanwhile the ticket is still for the old instrument, so it is shut.
const picker = document.querySelector(".picker input");
picker?.addEventListener("input", ({ inputType }) => {
  for (const ticket of picker.form.parentElement.querySelectorAll("form[data-api]")) ticket.inert = picker.value !== picker.defaultValue;
  if (!inputType || inputType === "insertReplacementText") picker.form.submit();
});
picker?.addEventListener("change", () => picker.form.submit());
document.querySelector("[data-32nds]")?.addEventListener("click", ({ target }) => {
  document.cookie = `upstairs-32nds=${target.dataset["32nds"]}; path=/; max-age=31536000; samesite=lax`;
  location.reload();
});
