// The WebSocket of the trader's events. An event only prompts a refresh, so the page never depends on one.
import { alertTo } from "./alerts.js";
import { refreshRows } from "./indications.js";
import { announce } from "./notices.js";
import { refresh } from "./panels.js";

const SIGNED_OUT = 4401;
const REFRESH_GAP_MS = 250; // The shortest time between two refreshes.
let after = Number(document.body.dataset.after);
let refreshing = null;
let refreshedAt = 0;

/** Reconnects until the function that it returns is called. `path()` is called for each attempt. */
export function keepOpen(path, { onMessage, onStatus = () => {} }) {
  let end;
  function open() {
    const socket = new WebSocket(location.origin.replace("http", "ws") + path());
    const watching = new AbortController();
    const on = (source, name, listener) =>
      source.addEventListener(name, listener, { signal: watching.signal });
    end = () => {
      watching.abort();
      if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close();
      else socket.close();
    };
    const lost = ({ code }) => {
      end();
      if (code === SIGNED_OUT) return location.assign("/sign-in/");
      onStatus(false);
      const waiting = setTimeout(open, 500 + Math.random() * 1000);
      end = () => clearTimeout(waiting);
    };
    on(socket, "close", lost);
    on(window, "offline", lost);
    on(socket, "open", () => onStatus(true));
    on(socket, "message", ({ data }) => onMessage(JSON.parse(data)));
  }
  open();
  return () => end();
}

keepOpen(() => `/ws/blotter/?after=${after}`, {
  onStatus(online) {
    if (online && document.body.classList.contains("offline")) refreshRows();
    document.body.classList.toggle("online", online);
    document.body.classList.toggle("offline", !online);
    document.getElementById("connection").textContent = online ? "Live" : "Offline";
    if (online) refresh();
  },
  onMessage(event) {
    after = event.seq;
    announce(event);
    alertTo(event);
    if (!event.type.startsWith("order.")) refreshRows(event.data.symbol);
    // One command's events come together, and need one refresh. A hidden tab's timers are too slow for that.
    if (document.hidden) return refresh();
    refreshing ??= setTimeout(() => {
      [refreshing, refreshedAt] = [null, Date.now()];
      refresh();
    }, Math.max(20, refreshedAt + REFRESH_GAP_MS - Date.now()));
  },
});
