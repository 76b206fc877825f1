import type { Edit } from "../data/edit.js";
import type { Open } from "../databases/database.js";

/** Another history library, and the ORM that it plugs into. Both are package names. */
export interface Peer {
  name: string;
  orm: string;
  open: Open;
  define(options: ModelOptions): Promise<Model>;
}

interface ModelOptions {
  require: NodeJS.Require;
  url: string;
  connections: number;
  table: string;
  /** Every top-level field of the data. */
  fields: string[];
  /** Turns the plugin on, with its default options, and names the table for its revisions. */
  revisions?: string;
}

export interface Model {
  /** Sets the edit's values on its record's instance, which is kept in memory, and saves that. */
  save: (edit: Edit) => Promise<{ toJSON(): object }>;
  close(): Promise<void>;
}

/** Adds a prefix, so that no field has a name that an ORM or plugin reserves, such as `id`. */
export function attributeOf(field: string): string {
  return `f_${field}`;
}
