import { RevtrailError } from "revtrail";

const STATUS_BY_CODE = {
  INVALID_KEY: 400,
  INVALID_VALUE: 400,
  NOT_FOUND: 404,
  AMBIGUOUS: 409,
  CONFLICT: 409,
  TOO_LARGE: 413,
  UNSUPPORTED: 501,
  STORAGE: 503,
};

export class HttpError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** A client error is explained in the response. The details of a server error are only logged. */
export function sendError(error, req, res, next) {
  if (res.headersSent) return next(error);
  const status =
    (error instanceof RevtrailError ? STATUS_BY_CODE[error.code] : error.status) ?? 500;
  if (status >= 500) console.error(error);
  const message = status < 500 ? error.message : "The server failed. Its log says why.";
  res.status(status).json({ message });
}
