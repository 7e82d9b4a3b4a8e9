// Hears of the trader's events. A push only prompts a refresh, so a lost one can leave nothing stale.
import { announce } from "./notices.js";
import { refresh } from "./panels.js";

const SIGNED_OUT = 4401;
let after = Number(document.body.dataset.after);
let refreshing = null;

/** Reconnects for as long as the page is open. `path` is asked afresh each time. */
export function keepOpen(path, { heard, changed = () => {} }) {
  const socket = new WebSocket(location.origin.replace("http", "ws") + path());
  const watching = new AbortController();
  const on = (source, name, listener) => source.addEventListener(name, listener, { signal: watching.signal });
  const lost = ({ code }) => {
    watching.abort();
    socket.close();
    if (code === SIGNED_OUT) return location.assign("/sign-in/");
    changed(false);
    setTimeout(() => keepOpen(path, { heard, changed }), 500 + Math.random() * 1000);
  };
  on(socket, "close", lost);
  on(window, "offline", lost);
  on(socket, "open", () => changed(true));
  on(socket, "message", ({ data }) => heard(JSON.parse(data)));
}

keepOpen(() => `/ws/blotter/?after=${after}`, {
  changed(online) {
    document.body.classList.toggle("online", online);
    document.body.classList.toggle("offline", !online);
    document.getElementById("connection").textContent = online ? "Live" : "Offline";
    if (online) refresh();
  },
  heard(event) {
    after = event.seq;
    announce(event);
    // One command's events come together, and need one refresh. A hidden tab's timers are too slow for that.
    if (document.hidden) refresh();
    else refreshing ??= setTimeout(() => { refreshing = null; refresh(); }, 20);
  },
});
