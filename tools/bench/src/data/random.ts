/** A number from 0 up to 1 that depends only on the given whole numbers. */
export function random(...keys: number[]): number {
  let hash = 0x9e3779b9;
  for (const key of keys) {
    hash = Math.imul(hash ^ key, 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    hash ^= hash >>> 16;
  }
  return (hash >>> 0) / 2 ** 32;
}

export function shuffled<Item>(items: Item[], seed: number): Item[] {
  const result = [...items];
  for (let last = result.length - 1; last > 0; last--) {
    const other = Math.floor(random(seed, last) * (last + 1));
    const moved = result[other]!;
    result[other] = result[last]!;
    result[last] = moved;
  }
  return result;
}
