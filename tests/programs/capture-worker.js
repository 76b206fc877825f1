// Usage: capture-worker.js <database URL> <history URL> <history namespace>
// It records until it is killed. A short time-out makes its lease short too.
import { createHistory } from "revtrail";
import { captureMongodb, capturePostgres } from "revtrail/capture";

const [url, storage, namespace] = process.argv.slice(2);
const history = createHistory({ storage, namespace });
const capture = url.startsWith("mongodb") ? captureMongodb : capturePostgres;
await capture(history, { url, setup: false, timeout: 400, onError() {} });
console.log("ready");
