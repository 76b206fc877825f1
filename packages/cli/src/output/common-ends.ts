/** How many characters or lines are equal at the start, and how many of the rest at the end. */
export function commonEnds(before: string | string[], after: string | string[]) {
  const shorter = Math.min(before.length, after.length);
  let start = 0;
  while (start < shorter && before[start] === after[start]) start++;
  let end = 0;
  while (start + end < shorter && before.at(-1 - end) === after.at(-1 - end)) end++;
  return { start, end };
}
