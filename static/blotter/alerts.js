// Chimes and desktop notifications, for a trader who is in another window.
// A notification names no instrument, because other people can see a desktop.
import { choose, chosen } from "./choices.js";

const WORDS = {
  "invitation.received": "You have a targeted invitation.",
  "ioi.received": "You have a directed IOI.",
  "match.opened": "You have a match.",
  "match.proposed": "A contra has made a proposal.",
  "match.countered": "A contra has countered.",
  "order.firm_up_requested": "A conditional is invited to firm up.",
  "targeted_invitation.more_time": "A recipient is interested.",
  "targeted_invitation.limit_away": "Your limit is away from the mid.",
  "trade.executed": "You have a fill.",
};
const QUIET_S = 1; // The silence after a chime, so that a burst of fills chimes once.
let audio;
let chimedAt = -QUIET_S;

function chime() {
  audio ??= new AudioContext();
  audio.resume();
  const now = audio.currentTime;
  if (now - chimedAt < QUIET_S) return;
  chimedAt = now;
  const [tone, volume] = [new OscillatorNode(audio, { frequency: 660 }), new GainNode(audio, { gain: 0.15 })];
  tone.frequency.setValueAtTime(880, now + 0.12);
  volume.gain.exponentialRampToValueAtTime(0.001, now + 0.5);
  tone.connect(volume).connect(audio.destination);
  tone.start(now);
  tone.stop(now + 0.5);
}

export function alertTo({ type, kind }) {
  const words = kind === "warning" ? "There is a warning on your blotter." : kind !== "note" && WORDS[type];
  if (!words || window.opener?.closed === false) return; // The rail's own window leaves it to the blotter.
  if (chosen("sound")) chime();
  if (chosen("desktop") && !document.hasFocus() && window.Notification?.permission === "granted") {
    new Notification("Upstairs", { body: words, tag: type, renotify: true }).onclick = () => focus();
  }
}

const dialog = document.getElementById("dialog");
dialog.addEventListener("opened", () => {
  for (const box of dialog.querySelectorAll("[data-alert]")) box.checked = Boolean(chosen(box.dataset.alert));
  const menu = dialog.querySelector("[data-choice]");
  if (menu) menu.value = chosen(menu.dataset.choice) ?? menu.value;
});
dialog.addEventListener("change", async ({ target }) => {
  const { alert } = target.dataset;
  if (alert === "sound" && target.checked) chime();
  if (alert === "desktop" && target.checked) {
    target.checked = (await window.Notification?.requestPermission()) === "granted";
    dialog.querySelector("[data-blocked]").hidden = target.checked;
  }
  if (alert) choose(alert, target.checked);
  if (target.dataset.choice) choose(target.dataset.choice, Number(target.value));
});
