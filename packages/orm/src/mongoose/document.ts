/** The parts of a Mongoose document that this package uses. Most are private to Mongoose. */
export interface Document {
  constructor: { name: string; modelName?: string; baseModelName?: string };
  /** The fields, before any getter or `toJSON`. */
  _doc: Record<string, unknown>;
  $__: {
    /** What `populate` did, by path. A path may lead through subdocuments. */
    populated?: Record<string, Population | undefined> | undefined;
    /** Set on a document that was loaded into another. `value` is the reference to it. */
    wasPopulated?: { value?: unknown };
    /** Set if the query did not load every field. */
    selected?: unknown;
  };
  $$populatedVirtuals?: object | undefined;
  $__schema: { paths: object };
  isSelected(path: string): boolean;
  $isNew: boolean;
  $isSubdocument?: boolean;
  $getAllSubdocs(): Document[];
  /** Only on a subdocument. */
  ownerDocument?(): Document;
  toJSON(options?: { virtuals: boolean }): unknown;
}

export interface Population {
  /** The ids that the path held. Mongoose does not update them after every change to the path. */
  value: unknown;
  options?: {
    foreignField?: string;
    transform?: unknown;
    limit?: number;
    perDocumentLimit?: number;
    sort?: unknown;
    options?: { limit?: number; sort?: unknown; retainNullValues?: boolean };
    /** The documents that the query found. */
    _childDocs?: unknown[];
  };
}

const hasFlag = (value: unknown, flag: string) =>
  Reflect.get(Object(value) as object, flag) === true;

/** The object at a nested path, such as `user.address`, only pretends to be a document. */
export const isNestedPath = (value: unknown): value is Pick<Document, "toJSON"> =>
  hasFlag(value, "$__isNested");

export const isDocument = (value: unknown): value is Document =>
  hasFlag(value, "$isMongooseDocumentPrototype") && !isNestedPath(value);

export const isSubdocument = (value: unknown): value is Document =>
  isDocument(value) && value.$isSubdocument === true;

/** The array behind a Mongoose array. Using it directly runs no getter, and marks no change. */
export const rawItems = (array: unknown[]): unknown[] =>
  (array as { __array?: unknown[] }).__array ?? array;
