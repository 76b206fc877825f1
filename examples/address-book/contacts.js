import { Router } from "express";
import { findEach } from "revtrail";
import { HttpError } from "./errors.js";
import { problemWith } from "./public/fields.js";

const type = "Contact";

/** There is no table of contacts: a contact is the newest revision of its trail. */
export function contactRoutes(history) {
  const routes = Router();

  routes.get("/", async (req, res) => {
    const newest = new Map();
    // `current` leaves out deleted contacts, so a second search finds those. Results come newest
    // first, so the first revision found for each contact is its newest.
    for (const query of [{ current: true }, { event: "delete" }]) {
      for await (const revision of findEach(history, { type, ...query })) {
        if (!newest.has(revision.id)) newest.set(revision.id, revision);
      }
    }
    res.json([...newest.values()]);
  });

  routes.param("id", (req, res, next, id) => {
    if (!/^[\w-]{1,64}$/.test(id)) throw new HttpError(400, "That is not a contact's id.");
    req.trail = history.of(type, id);
    next();
  });

  routes.get("/:id/revisions", async (req, res) => {
    res.json(await req.trail.list({ changes: true }));
  });

  routes.get("/:id/diff/:from/:to", async (req, res) => {
    res.json(await req.trail.diff(Number(req.params.from), Number(req.params.to)));
  });

  routes.get("/:id/at/:date", async (req, res) => {
    res.json((await req.trail.at(new Date(req.params.date))) ?? null);
  });

  routes.put("/:id", async (req, res) => {
    const problem = problemWith(req.body?.data);
    if (problem) throw new HttpError(400, problem);
    res.json(await history.store(req.body.data, { type, id: req.params.id, ...expected(req) }));
  });

  routes.delete("/:id", async (req, res) => {
    res.json(await req.trail.markDeleted(expected(req)));
  });

  routes.post("/:id/restore/:number", async (req, res) => {
    res.json(await req.trail.revert(Number(req.params.number), expected(req)));
  });

  return routes;
}

/** Each write names the revision that its author saw, so a stale tab cannot overwrite changes. */
function expected(req) {
  const expect = req.body?.expect;
  if (Number.isInteger(expect)) return { expect };
  throw new HttpError(400, "Send `expect`: the newest revision's number, or 0 for a new contact.");
}
