import { base32 } from "multiformats/bases/base32";
import { base64pad } from "multiformats/bases/base64";
import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { fromBase64, toBase32, toBase64 } from "../src/bases.js";

afterEach(() => vi.unstubAllGlobals());

const forAnyBytes = (check) =>
  fc.assert(fc.property(fc.uint8Array({ maxLength: 70, size: "max" }), check), { seed: 1 });

test("base32 is that of multiformats", () => {
  forAnyBytes((bytes) => toBase32(bytes) === base32.baseEncode(bytes));
});

test.each([
  ["with", Buffer],
  ["without", undefined],
])("base64 is that of multiformats, %s Buffer", (_, buffer) => {
  vi.stubGlobal("Buffer", buffer);
  forAnyBytes((bytes) => toBase64(bytes) === base64pad.baseEncode(bytes));
});

test("base64 from multiformats is decoded to the same bytes", () => {
  forAnyBytes((bytes) => void expect(fromBase64(base64pad.baseEncode(bytes))).toEqual(bytes));
});

test.each(["A", "AB", "AQ I", "AQ-_", "A=Q="])("%j is refused as base64", (text) => {
  expect(() => fromBase64(text)).toThrow("base64");
});
