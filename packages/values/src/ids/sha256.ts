import { withSha256 as withWebCrypto } from "./web-sha256.js";

// Node's hash is synchronous and several times faster than Web Crypto's. `getBuiltinModule` hides
// the import from bundlers, so a build for another runtime does not fail on it.
const nodeCrypto = globalThis.process?.getBuiltinModule?.("node:crypto");
const digest = new Uint8Array(32);

export const withSha256: typeof withWebCrypto = (bytes, use) => {
  if (!nodeCrypto) return withWebCrypto(bytes, use);
  // This form has one character for each byte. Node returns it faster than a Buffer.
  const text = nodeCrypto.hash("sha256", bytes, "binary");
  for (let i = 0; i < digest.length; i++) digest[i] = text.charCodeAt(i);
  return use(digest);
};
