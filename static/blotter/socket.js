// The screen's one socket. It begins with a snapshot each time that it opens, so nothing is ever missed.
import { setClock } from "./clock.js";
import { apply } from "./store.js";

const SIGNED_OUT = 4401;
const showing = { view: document.body.dataset.view, symbol: "" };
let socket;

function setOnline(online) {
  document.body.classList.toggle("online", online);
  document.body.classList.toggle("offline", !online);
  document.getElementById("connection").textContent = online ? "Live" : "Offline";
}

/** Tells the venue which view and instrument are on the screen. */
export function show(changes = {}) {
  Object.assign(showing, changes);
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(showing));
}

/** A socket that is refused does not say why. */
async function leaveIfSignedOut() {
  const response = await fetch("/api/v1/me/").catch(() => null);
  if ([401, 403].includes(response?.status)) location.assign("/sign-in/");
}

export function connect() {
  const asked = JSON.stringify(showing);
  socket = new WebSocket(
    `${location.origin.replace("http", "ws")}/ws/screen/?${new URLSearchParams(showing)}`,
  );
  const watching = new AbortController();
  const on = (source, name, listener) => source.addEventListener(name, listener, { signal: watching.signal });
  let [opened, pieces] = [false, ""];
  const lost = ({ code }) => {
    watching.abort();
    socket.close();
    if (code === SIGNED_OUT) return location.assign("/sign-in/");
    if (!opened) leaveIfSignedOut();
    setOnline(false);
    setTimeout(connect, 500 + Math.random() * 1000);
  };
  on(socket, "close", lost);
  on(window, "offline", lost);
  on(socket, "open", () => opened = true);
  on(socket, "message", ({ data }) => {
    if (data[0] === "+") return pieces += data.slice(1); // A long frame comes in pieces.
    const frame = JSON.parse(data[0] === "." ? pieces + data.slice(1) : data);
    pieces = "";
    if (frame.clock) setClock(frame.clock);
    if (frame.snapshot && asked !== JSON.stringify(showing)) show();
    apply(frame);
    if (frame.snapshot) setOnline(true);
  });
}
