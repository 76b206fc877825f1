import { shortId, type Key } from "@revtrail/entry";

type QueryValues = Record<string, string | number | undefined>;

/** The viewer's addresses. Apps link to those of records and revisions, so they must never change. */
export class Links {
  constructor(private readonly base: string) {}

  /** The decoded parts of a path, or `undefined` if it is not one of the viewer's. */
  partsOf(path: string): string[] | undefined {
    if (!`${path}/`.startsWith(`${this.base}/`)) return undefined;
    try {
      return path.slice(this.base.length).split("/").filter(Boolean).map(decodeURIComponent);
    } catch {
      return undefined;
    }
  }

  activity = (filters?: QueryValues) => this.to([], filters);
  csv = (filters: QueryValues) => this.to(["activity.csv"], filters);
  types = () => this.to(["records"]);
  revision = (cid: string) => this.to(["r", shortId(cid)]);

  records(type: string, parameters?: QueryValues): string {
    return this.withNames("records", { type }, parameters);
  }

  record({ type, id }: Key, parameters?: QueryValues): string {
    return this.withNames("records", { type, id }, parameters);
  }

  transaction(transaction: string, parameters?: QueryValues): string {
    return this.withNames("transactions", { transaction }, parameters);
  }

  /** A browser takes "." and ".." out of a path, even if they are encoded. So those go into the query. */
  private withNames(section: string, names: Record<string, string>, parameters?: QueryValues) {
    const parts = Object.values(names);
    const fitsPath = parts.every((part) => !["", ".", ".."].includes(part));
    return fitsPath
      ? this.to([section, ...parts], parameters)
      : this.to([section], { ...names, ...parameters });
  }

  private to(parts: string[], parameters: QueryValues = {}): string {
    const query = new URLSearchParams();
    for (const [name, value] of Object.entries(parameters)) {
      if (value !== undefined) query.set(name, String(value));
    }
    const path =
      [this.base, ...parts.map((part) => encodeURIComponent(part.toWellFormed()))].join("/") || "/";
    return query.size > 0 ? `${path}?${query.toString()}` : path;
  }
}
