// RFC 4648 encodings. multiformats has them too, but adds about 1 kB to a browser bundle and has no
// CommonJS build. The tests use that library as an independent check.

const BASE32 = "abcdefghijklmnopqrstuvwxyz234567";
const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** Base32 in lower case, without padding. */
export function toBase32(bytes: Uint8Array | number[]): string {
  return toDigits(bytes, BASE32, 5);
}

/** Base64 with padding. */
export function toBase64(bytes: Uint8Array): string {
  // Node's own is much faster, but browsers lack it.
  if (globalThis.Buffer) return Buffer.from(bytes).toString("base64");
  return toDigits(bytes, BASE64, 6).padEnd(Math.ceil(bytes.length / 3) * 4, "=");
}

/** Throws if the text is not base64. */
export function fromBase64(text: string): Uint8Array {
  const digits = text.replace(/==?$/, "");
  const bytes = new Uint8Array((digits.length * 6) >> 3);
  let length = 0;
  let bits = 0;
  let bitCount = 0;
  for (const digit of digits) {
    bits = (bits << 6) | BASE64.indexOf(digit);
    bitCount += 6;
    if (bitCount < 8) continue;
    bitCount -= 8;
    bytes[length++] = bits >> bitCount;
  }
  if (toBase64(bytes) !== text) throw new Error("invalid base64");
  return bytes;
}

function toDigits(bytes: Uint8Array | number[], alphabet: string, bitsPerDigit: number): string {
  const mask = alphabet.length - 1;
  // Not `+=`, whose result would hold each digit as an object of its own.
  const digits: (string | undefined)[] = [];
  let bits = 0; // the lowest `bitCount` of these are still to be written
  let bitCount = 0;
  for (const byte of bytes) {
    bits = (bits << 8) | byte;
    bitCount += 8;
    while (bitCount >= bitsPerDigit) {
      bitCount -= bitsPerDigit;
      digits.push(alphabet[(bits >> bitCount) & mask]);
    }
  }
  if (bitCount > 0) digits.push(alphabet[(bits << (bitsPerDigit - bitCount)) & mask]);
  return digits.join("");
}
