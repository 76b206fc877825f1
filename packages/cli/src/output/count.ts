/** As in "1 revision" and "12,000 revisions". */
export function count(number: number, noun?: string): string {
  const digits = number.toLocaleString("en-US");
  return noun ? `${digits} ${noun}${number === 1 ? "" : "s"}` : digits;
}

/** What an import left out, to follow the count of what it stored. */
export function skippedNote({ skipped, pruned = 0 }: { skipped: number; pruned?: number }): string {
  const present = skipped > pruned ? `; ${count(skipped - pruned)} already there` : "";
  return pruned > 0
    ? `${present}; ${count(pruned)} left out, as the target has pruned past them`
    : present;
}
