// Keeps today's figures live, and says so when they are not.
const glance = document.querySelector("[data-live]");

async function redraw() {
  if (document.hidden || glance.querySelector("a:hover, :focus")) return;
  const response = await fetch(glance.dataset.live, { signal: AbortSignal.timeout(8000) }).catch(() => null);
  if (response?.redirected) return location.reload(); // The session has ended.
  document.getElementById("stale").hidden = Boolean(response?.ok);
  if (response?.ok) glance.innerHTML = await response.text();
}

for (;;) {
  await new Promise((resolve) => setTimeout(resolve, 2000));
  await redraw();
}
