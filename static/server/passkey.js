// Asks the browser for a passkey, or for a new one, and sends its answer with the form.
const form = document.querySelector("form[data-passkey]");
const fault = form.querySelector("[role=alert]");

async function ask() {
  const options = JSON.parse(form.dataset.passkey);
  if ("user" in options) {
    const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(options);
    return await navigator.credentials.create({ publicKey });
  }
  const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options);
  return await navigator.credentials.get({ publicKey });
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    form.elements.passkey.value = JSON.stringify(await ask());
    form.submit();
  } catch (error) {
    fault.textContent = error instanceof TypeError || error instanceof ReferenceError
      ? "This browser is too old for passkeys."
      : "No passkey was given. Try again.";
  }
});
