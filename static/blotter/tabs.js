// Tabs, which show one of several panels in the same place.
import { choose, chosen } from "./choices.js";

for (const group of document.querySelectorAll("[data-tabs]")) {
  const tabs = [...group.querySelectorAll("[role=tab]")];
  const idOf = (tab) => tab.getAttribute("aria-controls");
  const open = (wanted) => {
    for (const tab of tabs) {
      tab.ariaSelected = tab === wanted;
      for (const part of group.querySelectorAll(`#${idOf(tab)}, [data-for=${idOf(tab)}]`)) {
        part.hidden = tab !== wanted;
      }
    }
  };
  open(tabs.find((tab) => idOf(tab) === chosen(group.dataset.tabs)) ?? tabs[0]);
  for (const tab of tabs) {
    tab.addEventListener("click", () => (open(tab), choose(group.dataset.tabs, idOf(tab))));
  }
}
