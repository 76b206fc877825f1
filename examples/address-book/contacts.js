import { Router } from "express";
import { findEach } from "revtrail";
import { HttpError } from "./errors.js";
import { patchContact } from "./patch.js";
import { problemWith } from "./public/fields.js";

export const type = "Contact";

/** There is no table of contacts: a contact is the newest revision of its trail. */
export function contactRoutes(history) {
  const routes = Router();

  routes.get("/", async (req, res) => {
    const contacts = [];
    for (const query of [{ current: true }, { deleted: true }]) {
      for await (const revision of findEach(history, { type, ...query })) contacts.push(revision);
    }
    res.json(contacts);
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

  routes.patch("/:id", async (req, res) => {
    res.json(await patchContact(req.trail, req.body?.patch));
  });

  routes.delete("/:id", async (req, res) => {
    res.json(await req.trail.markDeleted(expected(req)));
  });

  routes.post("/:id/restore/:number", async (req, res) => {
    res.json(await restoreContact(req.trail, Number(req.params.number), expected(req)));
  });

  return routes;
}

/** A revert holds the old data but not its number, so `meta` keeps that for the timeline. */
export function restoreContact(trail, number, options) {
  return trail.revert(number, { ...options, meta: { restored: number } });
}

/** A write of a whole contact names the revision that its author saw, so it overwrites no change. */
function expected(req) {
  const expect = req.body?.expect;
  if (Number.isInteger(expect)) return { expect };
  throw new HttpError(400, "Send `expect`: the newest revision's number, or 0 for a new contact.");
}
