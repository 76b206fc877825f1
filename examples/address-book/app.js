import express from "express";
import { join } from "node:path";
import { resolve } from "revtrail";
import { contactRoutes } from "./contacts.js";
import { HttpError, sendError } from "./errors.js";
import { libraryRoutes } from "./libraries.js";
import { localOnly } from "./local-only.js";

export async function createApp(history) {
  const app = express();
  app.use(localOnly);
  app.use(express.static(join(import.meta.dirname, "public")));
  app.use(await libraryRoutes());

  // Every revision that a request stores gets this actor. A real app takes it from its login.
  app.use(express.json(), (req, res, next) => history.run({ actor: req.body?.actor }, next));
  app.use("/api/contacts", contactRoutes(history));

  app.get("/r/:shortId", async (req, res) => {
    const revision = await resolve(history, req.params.shortId);
    if (revision?.type !== "Contact") throw new HttpError(404, "No revision has this link.");
    res.redirect(`/#${revision.id}/${revision.number}`);
  });

  return app.use(sendError);
}
