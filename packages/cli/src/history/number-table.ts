import { hash } from "node:crypto";

const FIRST_CAPACITY = 1024;
const EMPTY = 0n;

/**
 * Like a `Map<string, number>`, for more keys than the heap has room for. It keeps only a 64-bit
 * hash of each key, in typed arrays, which are outside the heap.
 */
export class NumberTable {
  private hashes = new BigUint64Array(FIRST_CAPACITY);
  private values = new Float64Array(FIRST_CAPACITY);
  private size = 0;

  get(key: string): number | undefined {
    const slot = this.slotFor(hashOf(key));
    return this.hashes[slot] === EMPTY ? undefined : this.values[slot];
  }

  set(key: string, value: number): void {
    if (this.size * 2 >= this.hashes.length) this.grow();
    this.put(hashOf(key), value);
  }

  private put(keyHash: bigint, value: number): void {
    const slot = this.slotFor(keyHash);
    if (this.hashes[slot] === EMPTY) this.size++;
    this.hashes[slot] = keyHash;
    this.values[slot] = value;
  }

  /** The slot that has this hash, or else the empty one where it belongs. */
  private slotFor(keyHash: bigint): number {
    const { hashes } = this;
    let slot = Number(keyHash % BigInt(hashes.length));
    while (hashes[slot] !== EMPTY && hashes[slot] !== keyHash) slot = (slot + 1) % hashes.length;
    return slot;
  }

  private grow(): void {
    const { hashes, values } = this;
    this.hashes = new BigUint64Array(hashes.length * 2);
    this.values = new Float64Array(hashes.length * 2);
    this.size = 0;
    hashes.forEach((keyHash, slot) => {
      if (keyHash !== EMPTY) this.put(keyHash, values[slot]!);
    });
  }
}

function hashOf(key: string): bigint {
  return hash("sha256", key, "buffer").readBigUInt64LE();
}
