// Keeps a part of a page live, and says so when it is not.
export async function keepLive(part) {
  const stale = document.getElementById("stale");
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 2000));
    if (document.hidden || part.querySelector("a:hover, :focus")) continue;
    const response = await fetch(part.dataset.live, { signal: AbortSignal.timeout(8000) }).catch(() => null);
    if (response?.redirected) return location.reload(); // The session has ended.
    if (stale) stale.hidden = Boolean(response?.ok);
    if (response?.ok) part.innerHTML = await response.text();
  }
}
