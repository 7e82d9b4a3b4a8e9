// Loaded before the page is drawn, so that it never flashes in the wrong theme.
document.documentElement.dataset.theme = localStorage.getItem("upstairs-theme") ?? "dark";

addEventListener("click", ({ target }) => {
  if (!target.closest("[data-toggle-theme]")) return;
  const root = document.documentElement.dataset;
  root.theme = root.theme === "dark" ? "light" : "dark";
  localStorage.setItem("upstairs-theme", root.theme);
});
