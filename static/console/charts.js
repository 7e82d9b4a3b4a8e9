// Ties a chart to its table, and lets a click on an instrument's chart choose a moment.
const [LEFT, RIGHT] = [12, 930]; // As in upstairs/console/charts.py.

export function tieToTable(scene) {
  const light = (number) => {
    for (const each of scene.querySelectorAll("[data-mark]")) {
      each.classList.toggle("lit", each.dataset.mark === number);
    }
  };
  const numberAt = ({ target }) => target.closest("[data-mark]")?.dataset.mark;
  scene.addEventListener("pointerover", (event) => light(numberAt(event)));
  scene.addEventListener("focusin", (event) => light(numberAt(event)));
  scene.addEventListener("pointerleave", () => light());
  scene.querySelector(".chart").addEventListener("click", (event) => {
    scene.querySelector(`tr[data-mark="${numberAt(event)}"]`)?.scrollIntoView({ block: "nearest" });
  });
}

export function pickMoments(holder) {
  const chart = holder.querySelector(".chart");
  const [start, end] = [holder.dataset.start, holder.dataset.end].map(Date.parse);
  chart.addEventListener("click", ({ clientX, clientY }) => {
    const { x } = new DOMPoint(clientX, clientY).matrixTransform(chart.getScreenCTM().inverse());
    const share = Math.min(Math.max((x - LEFT) / (RIGHT - LEFT), 0), 1);
    location.assign(`?at=${new Date(start + share * (end - start)).toISOString()}#book`);
  });
}
