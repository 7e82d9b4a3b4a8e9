// What a trader has chosen, kept in this browser. No symbol or size is ever kept here.
const KEY = `upstairs-choices-${document.body.dataset.user}`;

const stored = () => JSON.parse(localStorage.getItem(KEY) ?? "{}");

export const chosen = (name) => stored()[name];
export const choose = (name, value) =>
  localStorage.setItem(KEY, JSON.stringify({ ...stored(), [name]: value }));
