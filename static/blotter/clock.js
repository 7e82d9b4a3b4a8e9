// Countdowns are drawn from the venue's clock. The browser's may be wrong, and its timers throttled.
const URGENT_MS = 15_000;
const venueTime = new Intl.DateTimeFormat("en-GB", {
  timeZone: "America/Toronto",
  weekday: "short",
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
});
let reading;

export function setClock(text) {
  const [time, state] = text.split(" ");
  const next = { time: Date.parse(time), running: state === "running", readAt: Date.now() };
  // The venue's time arrives late by the network's delay. Keep the least delayed, unless its clock was moved.
  const behind = reading ? now() - next.time : 0;
  if (!(next.running && behind > 0 && behind < 2000)) reading = next;
}

export function now() {
  return reading.time + (reading.running ? Date.now() - reading.readAt : 0);
}

export function drawTimes() {
  for (const element of document.querySelectorAll("[data-until]")) {
    const left = Math.max(0, Date.parse(element.dataset.until) - now());
    const seconds = Math.ceil(left / 1000);
    const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60)];
    const two = (number) => String(number % 60).padStart(2, "0");
    element.textContent = `${minutes > 99 ? `${hours}:${two(minutes)}` : minutes}:${two(seconds)}`;
    element.classList.toggle("urgent", left <= URGENT_MS);
  }
  document.querySelector("[data-venue-time]").textContent = venueTime.format(now());
}

setClock(document.body.dataset.clock);
drawTimes();
setInterval(drawTimes, 200);
