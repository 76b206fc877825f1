import { findEach, type Query } from "@revtrail/entry";
import type { Visit } from "../visit.js";
import { count, Time } from "./text.js";

const BARS = 48;
const HEIGHT = 60;
const MAX_REVISIONS = 2000;
/** The chart must not hold the page up. */
const TIME_LIMIT_MS = 300;

interface Sample {
  /** Newest first. */
  times: number[];
  /** Whether these are all the revisions that match. */
  isWhole: boolean;
}

/** No storage can count by time. So the chart is drawn from as many of the latest revisions as are quick to read. */
export async function sampleTimes({ history }: Visit, query: Query): Promise<Sample> {
  const times: number[] = [];
  // Not a signal's timer: a storage in memory never lets one fire.
  const deadline = performance.now() + TIME_LIMIT_MS;
  const stop = new AbortController();
  const onProgress = () => performance.now() > deadline && stop.abort();
  try {
    for await (const { at } of findEach(history, query, { onProgress, signal: stop.signal })) {
      if (times.push(at.getTime()) === MAX_REVISIONS) return { times, isWhole: false };
    }
  } catch (error) {
    if (error !== stop.signal.reason) throw error;
  }
  return { times, isWhole: !stop.signal.aborted };
}

export function Chart({ sample: { times, isWhole } }: { sample: Sample }) {
  const [last = 0, first = 0] = [times[0], times.at(-1)];
  if (first === last) return null;
  const counts = new Array<number>(BARS).fill(0);
  for (const time of times)
    counts[Math.min(Math.floor(((time - first) / (last - first)) * BARS), BARS - 1)]!++;
  const most = Math.max(...counts);
  const summary = `${isWhole ? "" : "The latest "}${count(times.length, "revision")}`;

  return (
    <figure class="card chart">
      <svg
        viewBox={`0 0 ${BARS * 10} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`Activity over time. The busiest of ${BARS} equal periods has ${count(most, "revision")}.`}
      >
        {counts.map((number, index) => {
          const height = number === 0 ? 1 : Math.max((number / most) * HEIGHT, 3);
          return (
            <rect
              class={number === 0 ? "none" : undefined}
              x={index * 10 + 1}
              y={HEIGHT - height}
              width={8}
              height={height}
            >
              <title>{count(number, "revision")}</title>
            </rect>
          );
        })}
      </svg>
      <figcaption>
        <Time date={new Date(first)} />
        <b>{summary}</b>
        <Time date={new Date(last)} />
      </figcaption>
    </figure>
  );
}
