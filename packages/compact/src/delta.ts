import { DELTA_START } from "@revtrail/core/internal";

/** Text to insert, or the start and length of a stretch to copy from the base, in UTF-16 code units. */
type Step = string | [start: number, length: number];

/** The shortest stretch that is looked up. A copy shorter than this would hardly save anything. */
const BLOCK = 16;
const FACTOR = 31;
const HIGHEST_POWER = Array.from({ length: BLOCK }).reduce<number>(
  (power) => Math.imul(power, FACTOR),
  1,
);

export function isDelta(data: unknown): boolean {
  return typeof data === "string" && data.startsWith(DELTA_START);
}

/** JSON text from which `applyDelta` rebuilds `text`, character for character. */
export function deltaOf(base: string, text: string): string {
  const blocks = indexBlocks(base);
  const steps: Step[] = [];
  let done = 0; // all of `text` before this has its steps
  let resume = 0; // where in `base` the last copy ended
  let hash = 0;

  for (let end = 0; end < text.length; end++) {
    hash = (Math.imul(hash, FACTOR) + text.charCodeAt(end)) | 0;
    const at = end + 1 - BLOCK;
    if (at > done) hash = (hash - Math.imul(text.charCodeAt(at - 1), HIGHEST_POWER)) | 0;
    const places = at >= done && blocks.get(hash);
    if (!places) continue;

    // Repetitive data has a block in many places. The likeliest are those just past the last copy.
    const near = firstFrom(places, resume);
    const candidates = [...places.slice(near, near + 8), ...places.slice(0, Math.min(near, 2))];
    const best = candidates
      .map((place) => stretchAround(base, place, text, at, done))
      .reduce((a, b) => (b.length > a.length ? b : a));
    if (best.length < BLOCK - 2) continue;

    if (best.at > done) steps.push(text.slice(done, best.at));
    steps.push([best.place, best.length]);
    done = best.at + best.length;
    resume = best.place + best.length;
    [end, hash] = [done - 1, 0];
  }
  if (done < text.length || steps.length === 0) steps.push(text.slice(done));
  return DELTA_START + JSON.stringify(steps).slice(1);
}

/** Gives `undefined` if the delta is damaged, or cannot have been made from this base. */
export function applyDelta(base: string, delta: string): string | undefined {
  try {
    const pieces = (JSON.parse(delta) as Step[]).slice(1).map((step) => {
      if (typeof step === "string") return step;
      const [start, length] = step;
      const piece = base.slice(start, start + length);
      return piece.length === length ? piece : undefined;
    });
    return pieces.includes(undefined) ? undefined : pieces.join("");
  } catch {
    return undefined;
  }
}

/** The places of the base's blocks, by their hash. */
function indexBlocks(base: string): Map<number, number[]> {
  const blocks = new Map<number, number[]>();
  for (let place = 0; place + BLOCK <= base.length; place += BLOCK) {
    let hash = 0;
    for (let i = place; i < place + BLOCK; i++)
      hash = (Math.imul(hash, FACTOR) + base.charCodeAt(i)) | 0;
    if (!blocks.get(hash)?.push(place)) blocks.set(hash, [place]);
  }
  return blocks;
}

function firstFrom(places: number[], least: number): number {
  let low = 0;
  for (let high = places.length; low < high;) {
    const middle = (low + high) >> 1;
    if (places[middle]! < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Grows a match both ways, but never into the middle of a surrogate pair: an insert must be whole text. */
function stretchAround(base: string, place: number, text: string, at: number, floor: number) {
  let [back, ahead] = [0, 0];
  while (at + ahead < text.length && base.charCodeAt(place + ahead) === text.charCodeAt(at + ahead))
    ahead++;
  while (at - back > floor && base.charCodeAt(place - back - 1) === text.charCodeAt(at - back - 1))
    back++;
  const splitsPair = (index: number) => (text.charCodeAt(index) & 0xfc00) === 0xdc00;
  if (splitsPair(at - back)) back--;
  if (splitsPair(at + ahead)) ahead--;
  return { place: place - back, at: at - back, length: back + ahead };
}
