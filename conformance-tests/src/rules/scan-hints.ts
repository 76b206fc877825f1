import type { Position, ScanHints } from "@revtrail/core";
import { expectHints } from "../assertions/scan.js";
import { storeAll } from "../assertions/storage.js";
import { rulesFor } from "../rule.js";
import { longNames, ODD_FIELDS, oddObject } from "../samples/names.js";
import {
  cidPrefixOf,
  FIRST_INSTANT,
  LAST_INSTANT,
  noise,
  NOON,
  OTHER_POST,
  POST,
  post,
  revision,
  revisionsAt,
  rival,
  span,
  variants,
} from "../samples/revisions.js";

const position = ({ at, number, cid }: Position): Position => ({ at, number, cid });

const valueHint = (path: string[], value: string | number | boolean | null): ScanHints => ({
  values: [{ path, value }],
});

/** A storage may ignore any hint, so these rules only catch a filter that leaves out too much. */
export const scanHintRules = rulesFor(["scan"], {
  async "after, since and until leave out nothing at their edges"(storage) {
    const times = [FIRST_INSTANT, -1, 0, NOON, NOON, NOON + 1, LAST_INSTANT];
    const trails = await Promise.all(span(1, 3).map((id) => revisionsAt(post(id), times)));
    const stored = await storeAll(storage, trails.flat());
    const neverStored = { ...(await rival(POST, 4)), at: NOON };
    const starts = [...stored.filter(({ id, at }) => id === "1" || at === NOON), neverStored];
    await expectHints(storage, stored, [
      ...starts.map((start) => ({ after: position(start) })),
      ...[...new Set(times)].flatMap((time) => [{ since: time }, { until: time }]),
      { since: NOON, until: NOON + 1 },
      { since: -1, until: NOON + 1, after: position(neverStored) },
    ]);
  },

  async "type, id, event, actor, origin, fields and cidPrefix leave out no match"(storage) {
    const names = ["a", "A ", "a:b", "a\\%[*", "it's", "$id", "\u{1f600}", ...longNames("hint")];
    const fields = [...ODD_FIELDS, noise(5000, "field")];
    const revisions = await Promise.all([
      ...names.map((name) => revision({ type: name, id: name }, 1, { actor: name, origin: name })),
      revision({ type: "Page", id: POST.id }, 1, { actor: "", origin: "", fields }),
      revision(POST, 1, { actor: null, fields: ["title", "body", "tags"] }),
      revision(POST, 2, { origin: null, event: "delete", fields: [] }),
    ]);
    await expectHints(storage, await storeAll(storage, revisions), [
      ...names.flatMap((name) => [{ type: name }, { id: name }, { actor: name, origin: name }]),
      ...[null, ""].flatMap((none) => [{ actor: none }, { origin: none }]),
      ...[POST, { id: POST.id }, { event: "create" }, { event: "delete" }],
      ...fields.map((field) => ({ fields: [field] })),
      ...[{ fields: [] }, { fields: ["tags", "title"] }],
      ...revisions.slice(-3).map((each) => ({ cidPrefix: cidPrefixOf(each) })),
      { type: undefined, actor: undefined, origin: undefined, since: undefined, after: undefined },
    ]);
  },

  async "values leaves out no match, whatever the path or the type"(storage) {
    const scalars = [
      ...["draft", "", "1", "null", 'a"b\\c\n', "\u00e9\u{1f600}", "$title", noise(3000, "value")],
      ...[1, 0, -0.1, 1e21, 1e-7, Number.MAX_SAFE_INTEGER, true, false, null],
    ];
    const records = [
      ...scalars.map((value) => ({ value })),
      { author: { name: "Ada", tags: ["a", "b"] }, rows: [[{ ok: true }]], byId: { 1: "b" } },
      { author: "Ada", text: "\\u0000" },
      oddObject(),
    ];
    const revisions = await Promise.all(
      records.map((record, id) => revision(post(id), 1, { data: JSON.stringify(record) })),
    );
    await expectHints(storage, await storeAll(storage, revisions), [
      ...scalars.map((value) => valueHint(["value"], value)),
      ...Object.entries(oddObject()).map(([name, value]) => valueHint([name], value)),
      valueHint(["author", "name"], "Ada"),
      valueHint(["author", "tags", "1"], "b"),
      valueHint(["rows", "0", "0", "ok"], true),
      valueHint(["byId", "1"], "b"),
      valueHint(["text"], "\\u0000"),
      { values: [] },
    ]);
  },

  async "values lets through all data that is a JSON array"(storage) {
    const stored = await storeAll(storage, [await revision(POST, 1, { data: "[1]" })]);
    await expectHints(storage, stored, [valueHint(["title"], "Hello"), valueHint(["0"], 2)]);
  },

  async "inForceAt leaves out no revision that had not been replaced by then"(storage) {
    const trails = await Promise.all([
      revisionsAt(POST, [-10, 0, NOON, NOON, NOON + 1]),
      variants(OTHER_POST, [{ at: -20 }, { at: NOON - 1, event: "delete" }]),
      revisionsAt({ type: "Page", id: POST.id }, [-30]),
    ]);
    const times = [-20, -1, 0, NOON - 1, NOON, NOON + 1, LAST_INSTANT];
    const cases = times.map((inForceAt) => ({ inForceAt }));
    await expectHints(storage, await storeAll(storage, trails.flat()), cases);
  },

  async "hints in combination leave out no match, however few there are"(storage) {
    const data = '{"status":"live","views":3}';
    const wanted = await revision(POST, 1, { at: NOON, actor: "user:8", fields: ["status"], data });
    // Whichever end a scan starts from, its first pages hold no match.
    const others = await Promise.all(
      span(1, 120).map((id) => revision(post(id), 1, { at: NOON + id - 60, origin: "import" })),
    );
    const all: ScanHints[] = [
      POST,
      { type: "Post", event: "create" },
      { actor: "user:8", origin: "editor" },
      { fields: ["status"] },
      { since: NOON, until: NOON + 1 },
      { cidPrefix: cidPrefixOf(wanted) },
      { inForceAt: NOON },
      {
        values: [
          { path: ["status"], value: "live" },
          { path: ["views"], value: 3 },
        ],
      },
    ];
    const pairs = all.flatMap((a, index) => all.slice(index + 1).map((b) => ({ ...a, ...b })));
    await expectHints(storage, await storeAll(storage, [wanted, ...others]), [
      ...pairs,
      { actor: "user:8", expected: 1 },
      all.reduce((a, b) => ({ ...a, ...b }), { expected: 1 }),
    ]);
  },
});

/** Only a storage with `storeOnParent` gets this hint. */
export const metaHintRules = rulesFor(["scan", "storeOnParent"], {
  async "meta leaves out no match, whatever the path or the type"(storage) {
    const scalars = [
      "7-a",
      "",
      'a"b\\c\n',
      "\u00e9\u{1f600}",
      noise(3000, "meta"),
      1,
      1e21,
      true,
      null,
    ];
    const metas = [
      ...scalars.map((value) => ({ transaction: value, request: { ids: [value] } })),
      oddObject(),
    ];
    const revisions = await Promise.all(
      metas.map((meta, id) => revision(post(id), 1, { meta: JSON.stringify(meta) })),
    );
    await expectHints(storage, await storeAll(storage, revisions), [
      ...scalars.map((value) => ({ meta: [{ path: ["transaction"], value }] })),
      ...scalars.map((value) => ({ meta: [{ path: ["request", "ids", "0"], value }] })),
      ...Object.entries(oddObject()).map(([name, value]) => ({ meta: [{ path: [name], value }] })),
      { meta: [] },
    ]);
  },
});
