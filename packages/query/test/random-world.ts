import { isDeepStrictEqual as same } from "node:util";
import { createHistory, prune } from "revtrail";

const START = Date.UTC(2024, 0, 1);
const TYPES = ["Post", "post", "a:b"];
const IDS = ["1", "10", "a b", "{*}%"];
const ACTORS = ["ann", "Ann", "", "$ne", null];
const ORIGINS = ["api", "job", null];
const KEYS = [
  "status",
  "n",
  "a.b",
  "$set",
  "",
  "/x",
  "~0",
  "0",
  "__proto__",
  "$rt:date",
  "\0",
  "é",
];
const LEAVES = [
  ...["draft", "live", "", "1", "null", 'q"\\', "a.*(%_", "😀\u2028", "\0", "\ud800", "\ud801"],
  ...[1, 10, 0, -1.5, 1e21, 1e-7, NaN, 1n, true, false, null],
  ...[new Date(0), new Date(0).toISOString(), new Uint8Array([1]), new Set([1])],
  ...[new Map([["n", 1]]), [], {}, [2], [1, 2], { 0: 2 }, { n: 1, é: 2 }, { é: 2, n: 1 }],
];
/** Makes the data long enough for `compact` to store deltas. */
const BALLAST = "The same long text in every revision of every record.";

export function randomOf(seed) {
  let state = seed;
  const next = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const below = (count) => Math.floor(next() * count);
  const some = (most, make) => Array.from({ length: 1 + below(most) }, make);
  return { below, some, chance: (p) => next() < p, pick: (list) => list[below(list.length)] };
}

const isBranch = (value) => Array.isArray(value) || value?.constructor === Object;
const child = (value, key) =>
  isBranch(value) ? Object.entries(value).find(([name]) => name === key)?.[1] : undefined;
const pathOf = (field) =>
  field.startsWith("/")
    ? field
        .split("/")
        .slice(1)
        .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"))
    : [field];
const valueAt = (data, field) => pathOf(field).reduce(child, data);

function fieldsIn(value, pointer = "") {
  if (!isBranch(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => {
    const field = `${pointer}/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`;
    return [pointer || key.startsWith("/") ? field : key, ...fieldsIn(inner, field)];
  });
}

/** Seeded writes, with the revisions that they must leave, newest first. */
export async function randomWorld(seed, size) {
  const { below, some, chance, pick } = randomOf(seed);
  const value = (depth = 2) => {
    if (depth === 0 || chance(0.55)) return pick(LEAVES);
    const inner = () => value(depth - 1);
    return chance(0.5) ? some(3, inner) : Object.fromEntries(some(3, () => [pick(KEYS), inner()]));
  };
  const edit = (data) => {
    if (!isBranch(data) || chance(0.15)) return value();
    const key = Array.isArray(data) ? below(data.length + 1) : pick([...Object.keys(data), "n"]);
    const inner = edit(child(data, `${key}`));
    return Array.isArray(data) ? data.toSpliced(key, 1, inner) : { ...data, [key]: inner };
  };

  const trails = new Map();
  const writes = [];
  for (let time = START; writes.length < size; time += chance(0.25) ? 1 + below(2) : 0) {
    const [type, id] = chance(0.3) ? ["Post", "1"] : [pick(TYPES), pick(IDS)];
    const trail = trails.get(`${type} ${id}`) ?? [];
    const last = trail.at(-1);
    const live = last && last.event !== "delete";
    const source = last && chance(0.1) ? pick(trail) : undefined;
    const event = source ? "revert" : !live ? "create" : chance(0.12) ? "delete" : "update";
    let data = source?.data ?? last?.data ?? { ballast: BALLAST };
    if (event === "create" || event === "update") {
      for (const key of some(3, () => pick(KEYS))) {
        const rest = Object.entries(data).filter(([name]) => name !== key);
        data = Object.fromEntries(chance(0.2) ? rest : [...rest, [key, edit(child(data, key))]]);
      }
    }
    const meta = chance(0.5) ? { [pick(KEYS)]: value(1) } : {};
    const stamp = { at: new Date(time), actor: pick(ACTORS), origin: pick(ORIGINS), meta };
    const revision = { type, id, number: trail.length + 1, event, data, ...stamp };
    trails.set(`${type} ${id}`, [...trail, revision]);
    writes.push({ revision, stamp: { ...stamp, force: true }, source: source?.number });
  }
  const cuts = [...trails.values()]
    .filter(() => chance(0.35))
    .map((trail) => ({ trail, keep: Math.max(trail.length - 1 - below(4), 1) }));

  async function writeTo(history) {
    const results = await Promise.all(
      writes.map(({ revision: { type, id, event, data }, stamp, source }) => {
        if (event === "delete") return history.of(type, id).markDeleted(stamp);
        if (event === "revert") return history.of(type, id).revert(source, stamp);
        return history.store(data, { type, id, ...stamp });
      }),
    );
    for (const { trail, keep } of cuts)
      await prune(history, { type: trail[0].type, id: trail[0].id, keep });
    return results;
  }

  // Only the cids, which break ties in the order, are taken from the product.
  const results = await writeTo(createHistory({ storage: "memory:" }));
  writes.forEach(({ revision }, index) => (revision.cid = results[index].revision.cid));
  for (const { trail, keep } of cuts) trail.splice(0, trail.length - keep);
  const revisions = [...trails.values()]
    .flatMap((trail) =>
      trail.map((revision, index) => ({
        ...revision,
        before: revision.number === 1 ? {} : trail[index - 1]?.data,
        next: trail[index + 1],
        changedFields: changedAtTop(writes, revision),
      })),
    )
    .sort((a, b) => b.at - a.at || b.number - a.number || (a.cid < b.cid ? 1 : -1));
  return { writeTo, revisions };
}

/** A revision keeps the names of its changed top-level fields even when its parent is pruned. */
function changedAtTop(writes, { type, id, number, data }) {
  const before = writes
    .map(({ revision }) => revision)
    .find((other) => other.type === type && other.id === id && other.number === number - 1)?.data;
  return [...KEYS, "ballast"].filter((key) => !same(child(before, key), child(data, key)));
}

/** Most conditions are taken from one revision, so that many queries find something. */
export function randomQueries(seed, revisions, count) {
  const { below, some, chance, pick } = randomOf(seed);
  return Array.from({ length: count }, () => {
    const model = pick(revisions);
    const like = () => (chance(0.9) ? model : pick(revisions));
    const near = (offset) => new Date(like().at.getTime() + offset);
    const differing = ({ before, data }) =>
      [...fieldsIn(data), ...fieldsIn(before)].filter(
        (field) => !same(valueAt(before, field), valueAt(data, field)),
      );
    const field = (fields) => (fields.length > 0 && chance(0.9) ? pick(fields) : pick(KEYS));
    const values = (data, fields = fieldsIn(data)) => {
      const held = fields.filter((name) => valueAt(data, name) !== undefined);
      const wanted = (name) => (chance(0.9) ? valueAt(data, name) : pick(LEAVES)) ?? null;
      return Object.fromEntries(some(2, () => field(held)).map((name) => [name, wanted(name)]));
    };
    const conditions = [
      () => ({ type: like().type }),
      () => ({ id: like().id }),
      () => ({ type: like().type, id: like().id }),
      () => ({ event: like().event }),
      () => ({ actor: like().actor }),
      () => ({ origin: like().origin }),
      () => ({ meta: values(like().meta) }),
      () => ({ since: near(1 - below(8)) }),
      () => ({ until: near(below(8)) }),
      () => ({ where: values(like().data) }),
      () => ({ where: values(like().data) }),
      () => ({ changed: some(2, () => field(differing(like()))) }),
      () => ({ changedFrom: values(model.before, differing(model)) }),
      () => ({ changedTo: values(model.data, differing(model)) }),
      () => ({ changedFromOrTo: values(pick([model.before, model.data]), differing(model)) }),
      () => ({ current: true, asOf: undefined, deleted: false }),
      () => ({ deleted: true, current: false, asOf: chance(0.6) ? near(below(3) - 1) : undefined }),
      () => ({ current: false, asOf: near(below(3) - 1) }),
    ];
    return Object.assign(
      { changes: chance(0.1), order: pick(["newest", "oldest", undefined]) },
      ...some(3, () => pick(conditions)()),
    );
  });
}

/** What a query means, said as plainly as possible. */
export function naiveFind(revisions, query) {
  const { since, until, asOf, current, deleted, order, changed = [] } = query;
  const each = (values = {}, holds) => Object.entries(values).every(([k, v]) => holds(k, v));
  return (order === "oldest" ? revisions.toReversed() : revisions).filter((revision) => {
    const { at, data, before, next, event } = revision;
    const has = (object) => (field, value) => same(valueAt(object, field), value);
    const didChange = (field) =>
      before
        ? !same(valueAt(before, field), valueAt(data, field))
        : pathOf(field).length === 1 && revision.changedFields.includes(pathOf(field)[0]);
    const changedWith =
      (...sides) =>
      (field, value) =>
        didChange(field) && sides.some((side) => has(side)(field, value));
    return (
      ["type", "id", "event", "actor", "origin"].every(
        (name) => query[name] === undefined || query[name] === revision[name],
      ) &&
      (!since || at >= since) &&
      (!until || at < until) &&
      (!current || (!next && event !== "delete")) &&
      (!asOf || (at <= asOf && (!next || next.at > asOf) && (deleted || event !== "delete"))) &&
      (!deleted || (event === "delete" && (asOf || !next))) &&
      each(query.meta, has(revision.meta)) &&
      each(query.where, has(data)) &&
      changed.every(didChange) &&
      each(query.changedFrom, changedWith(before)) &&
      each(query.changedTo, changedWith(data)) &&
      each(query.changedFromOrTo, changedWith(before, data))
    );
  });
}

/** The number of the revision that last changed each field, found by comparing the data. */
export function naiveBlame(revisions, { type, id, number, data }) {
  const upToIt = revisions.filter(
    (each) => each.type === type && each.id === id && each.number <= number,
  );
  return Object.keys(data).flatMap((field) => {
    const change = upToIt.find(({ changedFields }) => changedFields.includes(field));
    return change ? [[field, change.number]] : [];
  });
}
