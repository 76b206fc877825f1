import { createHistory } from "revtrail";

export const url = process.env.DATABASE_URL!;
export const history = createHistory({ storage: url });

/** What each file in this folder offers to the test. */
export interface Posts {
  create(id: number, title: string): PromiseLike<unknown>;
  /** In one statement. */
  rename(ids: number[], title: string): PromiseLike<unknown>;
  remove(id: number): PromiseLike<unknown>;
  transaction?(work: (posts: Posts) => Promise<void>): Promise<void>;
}
