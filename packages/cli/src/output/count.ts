/** Formats a number, with a noun if there is one: "1 revision", "12,000 revisions". */
export function count(number: number, noun?: string): string {
  const digits = number.toLocaleString("en-US");
  if (!noun) return digits;
  return number === 1 ? `${digits} ${noun}` : `${digits} ${noun}s`;
}

/** Says what an import skipped. The text follows the count of what it stored, and may be empty. */
export function describeSkipped(counts: { skipped: number; pruned?: number }): string {
  const { skipped, pruned = 0 } = counts;
  const alreadyStored = skipped - pruned;
  let text = "";
  if (alreadyStored > 0) text += `; ${count(alreadyStored)} already there`;
  if (pruned > 0) text += `; ${count(pruned)} left out, as the target has pruned past them`;
  return text;
}
