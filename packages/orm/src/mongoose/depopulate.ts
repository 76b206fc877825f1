import { isObject } from "@revtrail/values";
import { isDocument, isSubdocument, rawItems, type Document } from "./document.js";
import { referencesOf, type References } from "./references.js";

/**
 * Calls `read` while each populated path of the document holds its ids again, and then puts
 * everything back. So the app's own `toJSON`, transforms and virtuals see an unpopulated document.
 *
 * Mongoose's option `depopulate` is not enough. It keeps lean documents, and loses the id of a
 * document that was not found. Also, a `toJSON` that the schema overrides does not pass it on.
 */
export function whileDepopulated<Result>(
  document: Document,
  read: (wasPopulated: boolean) => Result,
): Result {
  const owner = document.ownerDocument?.() ?? document;
  const populated = [owner, ...owner.$getAllSubdocs()].filter(({ $__ }) => $__.populated);
  const edits = new TemporaryEdits();
  try {
    for (const each of populated) restoreIds(each, edits);
    for (const each of populated) {
      edits.set(each.$__, "populated", undefined);
      if (each.$$populatedVirtuals) edits.set(each, "$$populatedVirtuals", {});
    }
    return read(populated.length > 0);
  } finally {
    edits.undo();
  }
}

function restoreIds(document: Document, edits: TemporaryEdits): void {
  for (const [path, population] of Object.entries(document.$__.populated ?? {})) {
    if (!population) continue;
    const walk = new PathWalk(referencesOf(population), edits);
    walk.follow(document._doc, path.split("."), population.value);
  }
}

/**
 * Follows one populated path. `oldIds` has one level of arrays for each array or Map on the way,
 * so it is taken apart in step with the document.
 */
class PathWalk {
  constructor(
    private readonly references: References,
    private readonly edits: TemporaryEdits,
  ) {}

  follow(value: unknown, path: string[], oldIds: unknown): void {
    const [key = "", ...rest] = path;
    if (isDocument(value)) {
      if (isSubdocument(value)) this.follow(value._doc, path, oldIds);
    } else if (value instanceof Map && key === "$*") {
      this.visitAll(value, rest, oldIds);
    } else if (Array.isArray(value) && !/^\d+$/.test(key)) {
      rawItems(value).forEach((item, index) => {
        // What an item notes about itself stays right when the app reorders the array.
        const hasOwnNotes = isDocument(item) && item.$__.populated !== undefined;
        if (!hasOwnNotes) this.follow(item, path, itemAt(oldIds, index));
      });
    } else if (Array.isArray(value) || isObject(value)) {
      this.visit(Array.isArray(value) ? rawItems(value) : value, key, rest, oldIds);
    }
  }

  private visitAll(map: Map<unknown, unknown>, rest: string[], oldIds: unknown): void {
    [...map.keys()].forEach((key, index) => {
      this.visit(map, key as string, rest, itemAt(oldIds, index));
    });
  }

  private visit(holder: object, key: string, rest: string[], oldIds: unknown): void {
    const value = read(holder, key);
    if (value === undefined) return;
    if (rest.length > 0) return this.follow(value, rest, oldIds);
    if (value instanceof Map) return this.visitAll(value, [], oldIds);

    const options = { inMap: holder instanceof Map };
    if (Array.isArray(value)) {
      const items = rawItems(value);
      this.edits.setItems(items, this.references.idsOf(items, oldIds, options));
    } else {
      this.edits.set(holder, key, this.references.idOf(value, oldIds, options));
    }
  }
}

/** Changes that Mongoose does not notice: they go past its setters. */
class TemporaryEdits {
  private readonly undoSteps: (() => void)[] = [];

  set(holder: object, key: string, value: unknown): void {
    const before = read(holder, key);
    this.undoSteps.push(() => write(holder, key, before));
    write(holder, key, value);
  }

  setItems(array: unknown[], items: unknown[]): void {
    const before = [...array];
    this.undoSteps.push(() => writeItems(array, before));
    writeItems(array, items);
  }

  undo(): void {
    for (const step of this.undoSteps.reverse()) step();
  }
}

function itemAt(list: unknown, index: number): unknown {
  return Array.isArray(list) ? list[index] : undefined;
}

function read(holder: object, key: string): unknown {
  return holder instanceof Map ? Map.prototype.get.call(holder, key) : Reflect.get(holder, key);
}

function write(holder: object, key: string, value: unknown): void {
  if (holder instanceof Map) Map.prototype.set.call(holder, key, value);
  else Reflect.set(holder, key, value);
}

function writeItems(array: unknown[], items: unknown[]): void {
  array.length = items.length;
  items.forEach((item, index) => (array[index] = item));
}
