import type { Spread } from "./statistics.js";

export const whole = (value: number) => Math.round(value).toLocaleString("en-US");
export const times = (ratio: number) => `${ratio.toFixed(2)}×`;
export const milliseconds = (value: number) => `${value.toFixed(value < 10 ? 3 : 0)} ms`;
export const megabytes = (bytes: number) => `${(bytes / 2 ** 20).toFixed(2)} MiB`;
export const secondsSince = (start: number) =>
  `${((performance.now() - start) / 1000).toFixed(1)} s`;

/** A ratio in words: 0.5 is "2.00 times smaller", and 2 is "2.00 times larger". */
export function smallerOrLarger(ratio: number): string {
  return ratio < 1 ? `${(1 / ratio).toFixed(2)} times smaller` : `${ratio.toFixed(2)} times larger`;
}

/** An upper bound on a ratio, in words. */
export function upperBound(ratio: number): string {
  return `${ratio < 1 ? "at least" : "at most"} ${smallerOrLarger(ratio)}`;
}

export function range({ min, max }: Spread, show: (value: number) => string): string {
  return `${show(min)} to ${show(max)}`;
}

/** A Markdown table. */
export function table(head: string[], rows: string[][]): string {
  const widths = head.map((title, column) =>
    Math.max(3, title.length, ...rows.map((row) => row[column]!.length)),
  );
  return [head, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column]!)).join(" | ")} |`)
    .join("\n");
}
