import type { Position, ScanHints } from "@revtrail/core";
import { longNames, ODD_FIELDS, oddObject } from "../awkward.js";
import { fill } from "../probes.js";
import { rulesFor } from "../rule.js";
import { FIRST_INSTANT, LAST_INSTANT, noise, NOON, OTHER_POST, POST, post } from "../samples.js";
import { revision, rival, span, variants } from "../samples.js";
import { expectHints } from "../scan-probes.js";

const position = ({ at, number, cid }: Position): Position => ({ at, number, cid });

const having = (path: string[], value: string | number | boolean | null): ScanHints => ({
  values: [{ path, value }],
});

/** A hint may be ignored, so these rules only catch one that is applied too eagerly. */
export const scanHintRules = rulesFor(["scan"], {
  async "after, since and until leave out nothing at their edges"(storage) {
    const times = [FIRST_INSTANT, -1, 0, NOON, NOON, NOON + 1, LAST_INSTANT];
    const steps = times.map((at) => ({ at }));
    const trails = await Promise.all(span(1, 3).map((id) => variants(post(id), steps)));
    const stored = await fill(storage, trails.flat());
    const neverStored = { ...(await rival(POST, 4)), at: NOON };
    const places = [...stored.filter(({ id, at }) => id === "1" || at === NOON), neverStored];
    await expectHints(storage, stored, [
      ...places.map((place) => ({ after: position(place) })),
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
    await expectHints(storage, await fill(storage, revisions), [
      ...names.flatMap((name) => [{ type: name }, { id: name }, { actor: name, origin: name }]),
      ...[null, ""].flatMap((none) => [{ actor: none }, { origin: none }]),
      ...[POST, { id: POST.id }, { event: "create" }, { event: "delete" }],
      ...fields.map((field) => ({ fields: [field] })),
      ...[{ fields: [] }, { fields: ["tags", "title"] }],
      ...revisions.slice(-3).map(({ cid }) => ({ cidPrefix: cid.slice(0, 19) })),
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
    await expectHints(storage, await fill(storage, revisions), [
      ...scalars.map((value) => having(["value"], value)),
      ...Object.entries(oddObject()).map(([name, value]) => having([name], value)),
      having(["author", "name"], "Ada"),
      having(["author", "tags", "1"], "b"),
      having(["rows", "0", "0", "ok"], true),
      having(["byId", "1"], "b"),
      having(["text"], "\\u0000"),
      { values: [] },
    ]);
  },

  async "values lets through all data that is a JSON array"(storage) {
    const stored = await fill(storage, [await revision(POST, 1, { data: "[1]" })]);
    await expectHints(storage, stored, [having(["title"], "Hello"), having(["0"], 2)]);
  },

  async "inForceAt leaves out no revision that had not been replaced by then"(storage) {
    const timed = (times: number[]) => times.map((at) => ({ at }));
    const trails = await Promise.all([
      variants(POST, timed([-10, 0, NOON, NOON, NOON + 1])),
      variants(OTHER_POST, [{ at: -20 }, { at: NOON - 1, event: "delete" }]),
      variants({ type: "Page", id: POST.id }, timed([-30])),
    ]);
    const times = [-20, -1, 0, NOON - 1, NOON, NOON + 1, LAST_INSTANT];
    const cases = times.map((inForceAt) => ({ inForceAt }));
    await expectHints(storage, await fill(storage, trails.flat()), cases);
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
      { cidPrefix: wanted.cid.slice(0, 19) },
      { inForceAt: NOON },
      {
        values: [
          { path: ["status"], value: "live" },
          { path: ["views"], value: 3 },
        ],
      },
    ];
    const pairs = all.flatMap((a, index) => all.slice(index + 1).map((b) => ({ ...a, ...b })));
    await expectHints(storage, await fill(storage, [wanted, ...others]), [
      ...pairs,
      { actor: "user:8", expected: 1 },
      all.reduce((a, b) => ({ ...a, ...b }), { expected: 1 }),
    ]);
  },
});
