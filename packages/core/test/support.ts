import canonicalize from "canonicalize";
import { CID } from "multiformats/cid";
import * as raw from "multiformats/codecs/raw";
import { sha256 } from "multiformats/hashes/sha2";
import { createHistory, RevtrailError } from "revtrail/core";
import { memoryStorage } from "revtrail/memory";
import { expect } from "vitest";

export const KEY = { type: "Post", id: "1" };
export const T0 = Date.UTC(2024, 0, 1);

/** A history in memory, with short cuts to the one record that most tests need. */
export function setUp({ storage = memoryStorage(), ...options } = {}) {
  const history = createHistory({ storage, ...options });
  return {
    storage,
    history,
    trail: history.of(KEY.type, KEY.id),
    save: (record, more = {}) => history.store(record, { ...KEY, ...more }),
    rows: () => storage.list(KEY, { order: "oldest" }),
  };
}

export const withRules = (rules, options = {}) => setUp({ types: { Post: rules }, ...options });

/** The RevtrailError that a promise rejects with, or that a function throws. */
export async function failure(call) {
  const error = await (async () => (typeof call === "function" ? call() : call))().then(
    () => expect.fail("The call succeeded."),
    (error) => error,
  );
  expect(error).toBeInstanceOf(RevtrailError);
  return error;
}

export const codeOf = async (call) => (await failure(call)).code;
export const numbersOf = (revisions) => revisions.map(({ number }) => number);
export const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
export const tick = () => new Promise((resume) => setTimeout(resume));

export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

/** The CID of a JSON value, by libraries that share no code with revtrail's hashing. */
export async function independentCid(json) {
  const digest = await sha256.digest(new TextEncoder().encode(canonicalize(json)));
  return CID.createV1(raw.code, digest).toString();
}

export class Money {
  constructor(cents, currency) {
    this.cents = cents;
    this.currency = currency;
  }
}

export const moneyCodec = {
  name: "money",
  test: (value) => value instanceof Money,
  encode: ({ cents, currency }) => [cents, currency],
  decode: ([cents, currency]) => new Money(cents, currency),
};
