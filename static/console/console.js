import { pickMoments, tieToTable } from "./charts.js";
import { onKey } from "./keys.js";
import { keepLive } from "./live.js";

const every = (selector) => document.querySelectorAll(selector);

addEventListener("keydown", onKey);
every("[data-live]").forEach(keepLive);
every("[data-scene]").forEach(tieToTable);
every("[data-pick]").forEach(pickMoments);

for (const form of every("[data-at-once] form")) {
  form.querySelector("[type=submit]").hidden = true;
  form.addEventListener("change", () => form.requestSubmit());
}

for (const queue of every("[data-queue]")) {
  queue.addEventListener("change", ({ target }) => {
    const boxes = [...queue.querySelectorAll("[name=alerts]")];
    if (target.matches("[data-tick-all]")) boxes.forEach((box) => (box.checked = target.checked));
    queue.querySelector("[data-ticked]").value = boxes.filter((box) => box.checked).length;
  });
}
