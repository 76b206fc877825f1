import { createHistory } from "revtrail";

export interface PostRow {
  id: number;
  title: string;
  views: number;
}

export const url = process.env.DATABASE_URL!;
export const history = createHistory<{ Post: PostRow }>({ storage: url });
