/** Runs `start` on first use, and again only after it has failed. */
export function once<Value>(start: () => Promise<Value>): () => Promise<Value> {
  let value: Promise<Value> | undefined;
  return () =>
    (value ??= start().catch((error) => {
      value = undefined;
      throw error;
    }));
}
