import { concurrently } from "../concurrently.js";
import { recordOf } from "../data/edit.js";
import { openPostgres } from "../databases/postgres.js";
import { attributeOf, type Peer } from "./peer.js";

// These types are written out because the packages are not installed when this file is compiled.
interface Instance {
  set(values: object): Instance;
  save(): Promise<Instance>;
  toJSON(): object;
}
interface Connection {
  define(
    name: string,
    columns: object,
    options: object,
  ): { build(): Instance; hasPaperTrail(): void };
  sync(): Promise<unknown>;
  query(sql: string): Promise<unknown>;
  close(): Promise<void>;
}
interface Orm {
  Sequelize: new (url: string, options: object) => Connection;
  DataTypes: { TEXT: unknown };
}
interface Plugin {
  init(connection: Connection, options: object): { defineModels(): unknown };
}

/** The plugin ignores attributes that hold objects, so each field is a column of JSON text. */
export const sequelizePaperTrail: Peer = {
  name: "sequelize-paper-trail",
  orm: "sequelize",
  open: openPostgres,

  async define({ require, url, connections, table, fields, revisions }) {
    const { Sequelize, DataTypes } = require("sequelize") as Orm;
    const pool = { min: connections, max: connections };
    const connection = new Sequelize(url, { logging: false, pool });
    const columns = Object.fromEntries(fields.map((field) => [attributeOf(field), DataTypes.TEXT]));
    const model = connection.define("Record", columns, { tableName: table, timestamps: false });
    if (revisions) {
      const plugin = require("sequelize-paper-trail") as Plugin;
      plugin.init(connection, { tableName: revisions }).defineModels();
      model.hasPaperTrail();
    }
    await connection.sync();
    await concurrently(connections, () => connection.query("SELECT 1"));

    const instances = new Map<string, Instance>();
    return {
      save(edit) {
        const record = recordOf(edit);
        if (!instances.has(record)) instances.set(record, model.build());
        const values = fields.map((field) => [
          attributeOf(field),
          JSON.stringify(edit.data[field]) ?? null,
        ]);
        return instances
          .get(record)!
          .set(Object.fromEntries(values) as object)
          .save();
      },
      close: () => connection.close(),
    };
  },
};
