/** Starts `task` this many times at once, and waits for all of them. */
export async function concurrently(count: number, task: () => Promise<unknown>): Promise<void> {
  await Promise.all(Array.from({ length: count }, task));
}
