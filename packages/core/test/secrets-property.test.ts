import fc from "fast-check";
import { inspect } from "node:util";
import { createHistory, exportHistory, find } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { watchWarnings } from "../../../tests/support/warnings.js";

const MARK = "hunter2";

class Vault {}
class Safe extends Vault {}
class Box {
  constructor(content) {
    this.content = content;
  }
}
class Sealed extends Box {}
class Guarded {
  constructor(value) {
    this._token = value;
  }
  get token() {
    return this._token;
  }
}

const codecs = [
  {
    name: "text",
    test: (value) => value instanceof Sealed,
    encode: ({ content }) => inspect(content, { depth: null }),
    decode: String,
  },
  { name: "box", test: (v) => v instanceof Box, encode: (box) => ({ ...box }), decode: (v) => v },
];

/** Ways to hold a value under the key `token`. The last two are beyond what a rule can hide. */
const HOLDERS = {
  object: (token) => ({ token }),
  map: (token) => new Map([["token", token]]),
  instance: (token) => Object.assign(new Safe(), { token }),
  toJson: (token) => ({ token, toJSON: () => ({ token }) }),
  hidden: (token) => ({ token, toJSON: () => ({}) }),
  getter: (token) => new Guarded(token),
  text: (token) => Object.assign(new Sealed(token), { token }),
};

/** Ways to put a value one level down, with the key that a rule needs to follow it. */
const WRAPPERS = {
  object: ["a", (inner) => ({ a: inner })],
  array: ["*", (inner) => [0, inner]],
  set: ["0", (inner) => new Set([inner])],
  map: ["a", (inner) => new Map([["a", inner]])],
  instance: ["a", (inner) => Object.assign(new Safe(), { a: inner })],
  toJson: ["a", (inner) => ({ a: inner, toJSON: () => ({ a: inner }) })],
  codec: ["content", (inner) => new Box(inner)],
};

const cases = fc.record({
  action: fc.constantFrom("omit", "redact"),
  style: fc.constantFrom("pointer", "dotted", "any depth", "all types", "class"),
  holder: fc.constantFrom(...Object.keys(HOLDERS)),
  wrappers: fc.array(fc.constantFrom(...Object.keys(WRAPPERS)), { maxLength: 4 }),
  secret: fc.constantFrom(MARK, [MARK], { [MARK]: MARK }),
});

function build({ style, holder, wrappers, secret }) {
  const innermost = HOLDERS[style === "class" ? "instance" : holder](secret);
  const value = wrappers.reduceRight((inner, name) => WRAPPERS[name][1](inner), innermost);
  const keys = ["value", ...wrappers.map((name) => WRAPPERS[name][0]), "token"];
  const [type, rule] = {
    pointer: ["Post", `/${keys.join("/")}`],
    dotted: ["Post", keys.join(".")],
    "any depth": ["Post", "/**/token"],
    "all types": ["*", "/**/token"],
    class: ["Vault", "token"],
  }[style];
  return { value, type, rule };
}

test("a covered value is in no stored byte, diff, export or error, unless a warning names its rule", async () => {
  const warnings = watchWarnings();
  const outcomes = { hidden: 0, warned: 0 };

  const property = fc.asyncProperty(cases, async (given) => {
    warnings.length = 0;
    const { value, type, rule } = build(given);
    const storage = memoryStorage();
    const types = { [type]: { [given.action]: [rule] } };
    const history = createHistory({ storage, codecs, secret: "s", types });
    const key = { type: "Post", id: "1" };
    const trail = history.of("Post", 1);
    const thrower = {
      toJSON() {
        throw new Error(inspect(value, { depth: null }));
      },
    };

    const seen = [
      await history.store({ value }, key),
      await history.store({}, key),
      await trail.patch([{ op: "add", path: "/value", value }]),
      await trail.markDeleted({ data: { value, n: 1 } }),
      await trail.revert(1),
      await history.store({ value, thrower }, key).catch((error) => error),
      await trail.patch([{ op: "test", path: "/value", value }]).catch((error) => error),
      await find(history, { changes: true }),
      await storage.list(key, { order: "oldest" }),
    ];
    for await (const line of exportHistory(history)) seen.push(line);

    const isWarned = warnings.some(({ message }) =>
      message.startsWith(`"${rule}" in types.${type}`),
    );
    const isHidden = !inspect(seen, { depth: null, maxStringLength: null }).includes(MARK);
    expect(JSON.stringify(warnings)).not.toContain(MARK);
    // A warning is no way out for a value that a rule can reach.
    const isReachable = given.style === "class" || !["getter", "text"].includes(given.holder);
    expect({ isHidden, isWarned }).toEqual({ isHidden: isReachable, isWarned: !isReachable });
    outcomes[isHidden ? "hidden" : "warned"]++;
  });
  await fc.assert(property, { seed: 11, numRuns: 300 });
  expect(Math.min(outcomes.hidden, outcomes.warned)).toBeGreaterThan(30);
});
