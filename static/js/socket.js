// Hears of the trader's events. A push only prompts a refresh, so a lost one can leave nothing stale.
import { announce } from "./notices.js";
import { refresh } from "./panels.js";

const SIGNED_OUT = 4401;
let after = Number(document.body.dataset.after);
let refreshing = null;

function show(online) {
  document.body.classList.toggle("online", online);
  document.body.classList.toggle("offline", !online);
  document.getElementById("connection").textContent = online ? "Live" : "Offline";
}

function connect() {
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws/blotter/?after=${after}`);
  const lost = ({ code } = {}) => {
    socket.onclose = socket.onmessage = socket.onopen = onoffline = null;
    socket.close();
    if (code === SIGNED_OUT) return location.assign("/sign-in/");
    show(false);
    setTimeout(connect, 500 + Math.random() * 1000);
  };
  socket.onclose = onoffline = lost;
  socket.onopen = () => {
    show(true);
    refresh();
  };
  socket.onmessage = ({ data }) => {
    const event = JSON.parse(data);
    after = event.seq;
    announce(event);
    // One command's events come together, and need one refresh. A hidden tab's timers are too slow for that.
    if (document.hidden) refresh();
    else refreshing ??= setTimeout(() => { refreshing = null; refresh(); }, 20);
  };
}

connect();
