import type { AbstractCursor } from "mongodb";
import type { RevisionDocument, StoredDocument } from "./layout.js";

export interface CursorPart<Found = StoredDocument> {
  documents: Found[];
  /** How much text `documents` hold. If it has reached `maxCharacters`, the cursor may have had more. */
  characters: number;
}

/**
 * Reads a cursor until it ends, or until the documents hold `maxCharacters` characters, and closes it.
 * The server sends at most 16 MB at a time, so little more than this is ever in memory.
 */
export async function readUpTo<Found extends StoredDocument>(
  cursor: AbstractCursor<Found>,
  maxCharacters: number,
): Promise<CursorPart<Found>> {
  const documents: Found[] = [];
  let characters = 0;
  for await (const document of cursor) {
    documents.push(document);
    // A tombstone has neither field, and a damaged document may hold any value.
    const { data, meta } = document as Partial<RevisionDocument>;
    characters += String(data).length + String(meta).length;
    if (characters >= maxCharacters) break;
  }
  return { documents, characters };
}
