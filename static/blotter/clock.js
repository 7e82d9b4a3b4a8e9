// Countdowns are drawn from the venue's clock. The browser's may be wrong, and its timers throttled.
const URGENT_MS = 15_000;
const inToronto = (parts) => new Intl.DateTimeFormat("en-GB", { timeZone: "America/Toronto", ...parts });
const venueTime = inToronto({
  ...{ weekday: "short", day: "numeric", month: "short" },
  ...{ hour: "2-digit", minute: "2-digit", second: "2-digit" },
});
const venueDay = new Intl.DateTimeFormat("en-CA", { timeZone: "America/Toronto" });
const shortDay = inToronto({ day: "2-digit", month: "short" });
const timeOfDay = inToronto({ timeStyle: "medium" });
let reading;

export function setClock({ now: time, running }) {
  reading = { time: Date.parse(time), running, readAt: performance.now() };
  drawTimes();
}

export const now = () =>
  reading ? reading.time + (reading.running ? performance.now() - reading.readAt : 0) : Date.now();
export const today = () => venueDay.format(now());
export const dayOf = (iso) => shortDay.format(Date.parse(iso.length > 10 ? iso : `${iso}T17:00Z`));
export const timeOf = (iso) => timeOfDay.format(Date.parse(iso));
export const isToday = (iso) => venueDay.format(Date.parse(iso)) === today();

function write(element, text) {
  if (element && element.textContent !== text) element.textContent = text;
}

export function drawTimes(within = document) {
  if (!reading) return;
  for (const element of within.querySelectorAll("[data-until]")) {
    const left = Math.max(0, Date.parse(element.dataset.until) - now());
    const seconds = Math.ceil(left / 1000);
    const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60)];
    const two = (number) => String(number % 60).padStart(2, "0");
    write(element, `${minutes > 99 ? `${hours}:${two(minutes)}` : minutes}:${two(seconds)}`);
    element.classList.toggle("urgent", left <= URGENT_MS);
  }
  write(within.querySelector("[data-venue-time]"), venueTime.format(now()));
}

setInterval(drawTimes, 200);
