import { isPlainObject } from "@revtrail/values";
import { isDocument, rawItems, type Population } from "./document.js";

export type References = ReturnType<typeof referencesOf>;

interface Place {
  /** In a Map, Mongoose makes up a new document for one that it did not find. */
  inMap: boolean;
}

/**
 * Works out the ids that a populated path stands for. Neither source is enough by itself: the
 * loaded documents lack those that were not found, and the old ids lack the app's later changes.
 */
export function referencesOf({ options = {} }: Population) {
  const { foreignField = "_id", transform, _childDocs: foundDocuments = [] } = options;
  const isSorted = Boolean(options.sort ?? options.options?.sort);
  const isLimited = Boolean(options.limit ?? options.perDocumentLimit ?? options.options?.limit);

  /** Returns `undefined` if the value does not tell its id. */
  function currentId(value: unknown, { inMap }: Place): unknown {
    if (transform) return undefined;
    if (isDocument(value)) {
      if (inMap && value.$isNew) return undefined;
      return value._doc[foreignField] ?? value.$__.wasPopulated?.value;
    }
    const isLeanDocument = isPlainObject(value);
    return (isLeanDocument ? value[foreignField] : value) ?? undefined;
  }

  // A limit drops documents after they were found.
  const shownDocuments = isLimited ? [] : foundDocuments;
  const shownIds = new Set(
    shownDocuments.map((found) => String(currentId(found, { inMap: false }))),
  );
  /** If such an id is no longer at the path, the app has removed it. */
  const wasShown = (id: unknown) => shownIds.has(String(id));

  function idOf(value: unknown, oldId: unknown, place: Place): unknown {
    const id = currentId(value, place);
    // The old id has the path's own type, which may be text where `_id` is an ObjectId.
    if (id !== undefined) return isSameId(id, oldId) ? oldId : id;
    // With this option, Mongoose also puts a null where the path had no value.
    if (oldId === undefined && options.options?.retainNullValues) return undefined;
    const wasCleared = value === null && wasShown(oldId);
    if (wasCleared || oldId === undefined) return isDocument(value) ? value._doc._id : null;
    return oldId;
  }

  function idsOf(items: unknown[], oldValue: unknown, place: Place): unknown[] {
    const oldIds: unknown[] = Array.isArray(oldValue) ? rawItems(oldValue) : [];
    if (items.some((item) => Array.isArray(item))) {
      return items.map((item, index) =>
        Array.isArray(item) ? idsOf(rawItems(item), oldIds[index], place) : item,
      );
    }
    const oldByText = new Map(oldIds.map((id) => [String(id), id]));
    const ids: unknown[] = items
      .map((item) => currentId(item, place))
      .filter((id) => id !== undefined);
    const texts = new Set(ids.map(String));

    const keptIds = oldIds.filter((id) => texts.has(String(id)) || !wasShown(id));
    const showsAllInOrder = !isSorted && keptIds.every((id) => texts.has(String(id)));
    if (showsAllInOrder) return ids.map((id) => oldByText.get(String(id)) ?? id);
    return [...keptIds, ...ids.filter((id) => !oldByText.has(String(id)))];
  }

  return { idOf, idsOf };
}

const isSameId = (one: unknown, other: unknown) => String(one) === String(other);
