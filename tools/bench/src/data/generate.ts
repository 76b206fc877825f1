import type { Edit } from "./edit.js";
import { random } from "./random.js";

export interface Shape {
  seed: number;
  /** How many records are being edited at any time. They take turns. */
  active: number;
}

/** Values to search for, by how often they occur. */
export const TYPES = { common: "order", rare: "contract" };
export const ACTORS = { common: "user-0", rare: "auditor" };
export const FIELDS = { common: "status", occasional: "discount", rare: "legalHold" };
export const BULK_TRANSACTION = "bulk";

const START = Date.UTC(2020, 0, 1);
const STATUSES = ["draft", "open", "held", "paid", "packed", "sent", "returned", "closed"];
const WORDS =
  "amber bridge café delta ember fjord grün harbour 東京 jade kiln lumen mesa север oak pier".split(
    " ",
  );

export function timeOf(index: number): Date {
  return new Date(START + Math.floor(index / 3) * 1000);
}

/**
 * Returns one edit of an endless history. Each record gets 2 to 60 edits, and then a new record
 * takes its slot. Calls share no state, so a history of any length needs no memory.
 */
export function editAt(index: number, { seed, active }: Shape): Edit {
  const slot = index % active;
  const turn = Math.floor(index / active);
  const editsPerRecord = 2 + Math.floor(random(seed, slot) * 59);
  const record = Math.floor(turn / editsPerRecord) * active + slot;
  const data = recordAt(seed, record, turn % editsPerRecord);

  return {
    type: pickType(random(seed, record, -1)),
    id: data.id,
    at: timeOf(index),
    actor: pickActor(random(seed, index, -2)),
    data,
  };
}

/** Transactions have 20 edits each, except for one that has a tenth of all. A request has five. */
export function metaAt(index: number, size: number) {
  const isInBulk = index >= size * 0.2 && index < size * 0.3;
  const transaction = isInBulk ? BULK_TRANSACTION : `transaction-${Math.floor(index / 20)}`;
  return { transaction, request: `request-${Math.floor(index / 5)}` };
}

function pickType(chance: number): string {
  if (chance < 0.002) return TYPES.rare;
  if (chance < 0.5) return TYPES.common;
  return `kind-${Math.floor(chance * 40)}`;
}

/** The fourth power makes low numbers much more common than high ones. */
function pickActor(chance: number): string {
  return chance > 0.9999 ? ACTORS.rare : `user-${Math.floor(chance ** 4 * 500)}`;
}

export function generate(count: number, shape: Shape): Edit[] {
  return Array.from({ length: count }, (_, index) => editAt(index, shape));
}

/** A record of about 600 bytes. Its fields change at different rates, and `version` every time. */
export function recordAt(seed: number, record: number, version: number) {
  /** A random whole number below `range`, which changes once every `period` versions. */
  const draw = (field: number, period: number, range: number) => {
    const epoch = Math.floor(version / period + random(seed, record, field));
    return Math.floor(random(seed, record, field, epoch) * range);
  };
  const words = (field: number, period: number, count: number) =>
    Array.from({ length: count }, (_, n) => WORDS[draw(field + n, period, WORDS.length)]).join(" ");

  return {
    id: `r${record}`,
    version,
    status: STATUSES[draw(1, 1, STATUSES.length)],
    customer: `customer-${draw(2, Infinity, 1e6)}`,
    title: words(100, 40, 4),
    notes: words(200, 200, 24),
    address: { street: words(300, 60, 2), city: words(400, 60, 1), zip: draw(3, 60, 1e5) },
    lines: Array.from({ length: 2 + draw(4, 12, 5) }, (_, n) => ({
      sku: `sku-${draw(500 + n, 30, 1e4)}`,
      quantity: 1 + draw(600 + n, 10, 9),
      price: draw(700 + n, 20, 1e5) / 100,
    })),
    ...(draw(5, 1, 200) === 0 && { [FIELDS.occasional]: 10 }),
    ...(draw(6, 1, 10_000) === 0 && { [FIELDS.rare]: true }),
  };
}
