import pg from "pg";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";

const withPath = (url, pathname) => Object.assign(new URL(url), { pathname }).href;

export const newMongodbDatabase = () => withPath(servers.mongodbReplicaSet, freshNamespace());

/** Returns the URL of a new database, which has an empty table of posts. */
export async function newPostgresDatabase() {
  const name = freshNamespace();
  await queryOnce(servers.postgres, `CREATE DATABASE ${name}`);
  const url = withPath(servers.postgres, name);
  await queryOnce(url, "CREATE TABLE posts (id int PRIMARY KEY, title text, views int)");
  return url;
}

async function queryOnce(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(text).finally(() => client.end());
}
