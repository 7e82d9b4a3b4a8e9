// A certified OpenID provider, with its own sign-in pages. Arguments: its folder, its port, the redirect URI.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const [folder, port, redirect] = process.argv.slice(2);
const { default: Provider } = await import(pathToFileURL(createRequire(`${folder}/`).resolve("oidc-provider")));

new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: "venue", client_secret: "a secret", redirect_uris: [redirect] }],
  claims: { email: ["email", "email_verified"], profile: ["name"] },
  pkce: { required: () => true },
  findAccount: (_, id) => ({
    accountId: id,
    claims: () => ({ sub: id, email: `${id}@example.com`, email_verified: id !== "unverified" }),
  }),
}).listen(port, "127.0.0.1");
