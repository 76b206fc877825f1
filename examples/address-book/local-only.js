import { HttpError } from "./errors.js";

/** There is no login, so other sites that are open in the same browser must be kept out. */
export function localOnly(req, res, next) {
  // Any site can point its own host name at 127.0.0.1 (DNS rebinding), so check the Host header.
  if (!["127.0.0.1", "localhost"].includes(req.hostname)) {
    throw new HttpError(403, "Open the address book at 127.0.0.1 or localhost.");
  }
  // Browsers send Origin with every write.
  if (req.headers.origin && req.headers.origin !== `http://${req.host}`) {
    throw new HttpError(403, "Requests from other sites are refused.");
  }
  res.set("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'");
  next();
}
