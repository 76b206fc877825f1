// Takes the place of sha256.ts in a browser bundle.

/** Returns what `use` makes of the bytes' digest. `use` must not keep the digest. */
export function withSha256(
  bytes: Uint8Array<ArrayBuffer>,
  use: (digest: Uint8Array) => string,
): string | Promise<string> {
  return crypto.subtle.digest("SHA-256", bytes).then((digest) => use(new Uint8Array(digest)));
}
