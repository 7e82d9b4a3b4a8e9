// What a trader has chosen, kept in this browser. No symbol or size is ever kept here.
const KEY = `upstairs-choices-${document.body.dataset.user}`;

const read = () => JSON.parse(localStorage.getItem(KEY) ?? "{}");
let choices = read();

export const chosen = (name) => choices[name];
export const choose = (name, value) =>
  localStorage.setItem(KEY, JSON.stringify(choices = { ...read(), [name]: value }));

addEventListener("storage", () => choices = read());

/** What may name an instrument is kept only until this tab is closed. */
export const kept = (name) => JSON.parse(sessionStorage.getItem(`${KEY}-${name}`));
export const keep = (name, value) => sessionStorage.setItem(`${KEY}-${name}`, JSON.stringify(value));
