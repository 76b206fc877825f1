import type { Storage, StoredRevision } from "@revtrail/core";
import {
  expectGet,
  expectList,
  expectStore,
  expectTrail,
  mutate,
  storeAll,
} from "../assertions/storage.js";
import { rules } from "../rule.js";
import { longNames, ODD_FIELDS, oddObject } from "../samples/names.js";
import {
  FIRST_INSTANT,
  LAST_INSTANT,
  noise,
  NOON,
  POST,
  revision,
  revisionsOf,
  span,
  variants,
} from "../samples/revisions.js";

/** Stores a revision for each set of overrides, and checks that all come back unchanged. */
async function expectRoundTrip(storage: Storage, overrides: Partial<StoredRevision>[]) {
  await expectTrail(storage, POST, await storeAll(storage, await variants(POST, overrides)));
}

/** JSON text of exactly this many bytes. */
const jsonOf = (bytes: number) => `{"text":"${noise(bytes - '{"text":""}'.length, "json")}"}`;

export const valueRules = rules("values", {
  async "data and meta come back character for character"(storage) {
    const texts = [
      '{"zebra":1,"apple":2,"10":3,"9":4}',
      '{ "spaced" :\t[1, 2],\r\n"empty": [[], {}, "", null] }',
      '{"numbers":[1.0,1e+21,1e-7,0.1,9007199254740991,12345678901234567890]}',
      String.raw`{"escapes":"\u00e9 \/ \" \n \u001f \\ \\u0000 \\ud800"}`,
      '{"raw":"\u00e9 e\u0301 \u{1f600} \u2028 \ufeff \uffff \u007f \'; -- $1 %s"}',
      '{"shape":"2024-03-10T12:00:00.000Z"}',
      '{"shape":["456",456]}',
      '{"shape":{"$ref":"posts","$id":1}}',
      `${'{"deep":'.repeat(64)}true${"}".repeat(64)}`,
      "{}",
    ];
    await expectRoundTrip(
      storage,
      texts.map((text) => ({ data: text, meta: text })),
    );
  },

  async "field names may be any text, and keep their order"(storage) {
    const text = JSON.stringify(oddObject());
    await expectRoundTrip(storage, [
      { fields: ODD_FIELDS, data: text, meta: text },
      { fields: [] },
      { fields: [""] },
      { fields: [noise(5000, "field")] },
      { fields: span(1, 500).map((number) => `field${number}`) },
    ]);
  },

  async "data may have 4 MiB and meta 64 KiB"(storage) {
    await expectRoundTrip(storage, [{ data: jsonOf(4 * 1024 * 1024), meta: jsonOf(64 * 1024) }]);
  },

  async "actor and origin may be null, empty, or any text of up to 512 bytes"(storage) {
    const names = [null, "", "null", "007", " it's\t\\N \n", ...longNames("actor")];
    await expectRoundTrip(
      storage,
      names.map((actor, index) => ({ actor, origin: names.at(index - 1) })),
    );
  },

  async "times are exact to the millisecond, from the year 1 to 9999"(storage) {
    const times = [FIRST_INSTANT, -2_208_988_800_001, -1, 0, 1, NOON, 2 ** 31 * 1000, LAST_INSTANT];
    await expectRoundTrip(
      storage,
      times.map((at) => ({ at })),
    );
  },

  async "numbers, bounds and limits may be any safe integer"(storage) {
    const max = Number.MAX_SAFE_INTEGER;
    const stored = await storeAll(
      storage,
      await revisionsOf(POST, [1, 2 ** 31, 2 ** 32 + 1, max - 1, max]),
    );
    await expectTrail(storage, POST, stored);
    await expectList(storage, POST, { order: "oldest", before: max }, stored.slice(0, -1));
    await expectList(storage, POST, { order: "oldest", after: 2 ** 31 }, stored.slice(2));
    await expectList(storage, POST, { order: "newest", after: max - 1 }, stored.slice(-1));
    await expectList(storage, POST, { order: "oldest", limit: max }, stored);
    await expectGet(storage, POST, max - 2, undefined);
    await expectStore(storage, await revision(POST, max - 2), false);
  },

  async "changing a revision after storing or reading it alters nothing"(storage) {
    const expected = await revisionsOf(POST, [1]);
    const original = await revision(POST, 1);
    await storage.store(original);
    mutate(original);
    await expectTrail(storage, POST, expected);

    mutate(await storage.get(POST, 1));
    for (const range of [{ order: "oldest" }, { order: "newest", limit: 1 }] as const) {
      const listed = await storage.list(POST, range);
      listed.forEach(mutate);
      if (!Object.isFrozen(listed)) listed.pop();
      await expectList(storage, POST, range, expected);
    }
    await expectTrail(storage, POST, expected);
  },
});
