import { cidOf } from "@revtrail/values";
import type { Value } from "./state.js";

/** Who made a change: the query matches it, or else it is an earlier undo's, or else anyone's. */
export type Author = "matched" | "undo" | "other";

/** Follows one field from its first matched change to the end of the trail. */
export class Tracker {
  /**
   * - "free": only matched changes have made its value. Any others have been undone.
   * - "edited": taking it back would lose someone else's edit.
   * - "settled": an undo has given it some other value, such as by a trigger. Nothing is left to do.
   */
  standing: "free" | "edited" | "settled" = "free";
  /** The hashes of the values that it has had while it was free. */
  private readonly freeValues = new Set<string>();

  /** `original` is its value before the first change. */
  constructor(readonly original: Value) {}

  async follow(author: Author, before: Value, after: Value): Promise<void> {
    if (this.standing === "free") this.freeValues.add(await hashOf(before));
    if (author === "other") {
      this.standing = "edited";
    } else if (author === "undo" && this.freeValues.has(await hashOf(after))) {
      this.standing = "free";
    } else if (this.standing !== "edited") {
      this.standing = author === "undo" ? "settled" : "free";
    }
  }
}

function hashOf({ json }: Value): string | Promise<string> {
  return cidOf(json === undefined ? [] : [json]);
}
