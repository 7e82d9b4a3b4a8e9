// Hears of the trader's events. A push only prompts a refresh, so a lost one can leave nothing stale.
import { alertTo } from "./alerts.js";
import { refreshRows } from "./indications.js";
import { announce } from "./notices.js";
import { refresh } from "./panels.js";

const SIGNED_OUT = 4401;
const BUSY_MS = 250; // The least between two refreshes.
let after = Number(document.body.dataset.after);
let refreshing = null;
let refreshedAt = 0;

/** Reconnects until the function that it returns is called. `path` is asked afresh each time. */
export function keepOpen(path, { heard, changed = () => {} }) {
  let end;
  function open() {
    const socket = new WebSocket(location.origin.replace("http", "ws") + path());
    const watching = new AbortController();
    const on = (source, name, listener) => source.addEventListener(name, listener, { signal: watching.signal });
    end = () => {
      watching.abort();
      if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close();
      else socket.close();
    };
    const lost = ({ code }) => {
      end();
      if (code === SIGNED_OUT) return location.assign("/sign-in/");
      changed(false);
      const waiting = setTimeout(open, 500 + Math.random() * 1000);
      end = () => clearTimeout(waiting);
    };
    on(socket, "close", lost);
    on(window, "offline", lost);
    on(socket, "open", () => changed(true));
    on(socket, "message", ({ data }) => heard(JSON.parse(data)));
  }
  open();
  return () => end();
}

keepOpen(() => `/ws/blotter/?after=${after}`, {
  changed(online) {
    if (online && document.body.classList.contains("offline")) refreshRows();
    document.body.classList.toggle("online", online);
    document.body.classList.toggle("offline", !online);
    document.getElementById("connection").textContent = online ? "Live" : "Offline";
    if (online) refresh();
  },
  heard(event) {
    after = event.seq;
    announce(event);
    alertTo(event);
    if (!event.type.startsWith("order.")) refreshRows(event.data.symbol);
    // One command's events come together, and need one refresh. A hidden tab's timers are too slow for that.
    if (document.hidden) refresh();
    else refreshing ??= setTimeout(() => { [refreshing, refreshedAt] = [null, Date.now()]; refresh(); }, Math.max(20, refreshedAt + BUSY_MS - Date.now()));
  },
});
