import { Readable, pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { messageOf } from "../explain.js";
import { Failure } from "../failure.js";

const GZIP_SIGNATURE = Buffer.from([0x1f, 0x8b]);

/** Decompresses gzip, and passes other bytes on. It goes by the content, as a pipe has no name. */
export async function* gunzipIfCompressed(
  source: string,
  chunks: AsyncGenerator<Buffer>,
): AsyncGenerator<Buffer> {
  let start = Buffer.alloc(0);
  while (start.length < GZIP_SIGNATURE.length) {
    const next = await chunks.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* allChunks() {
    yield start;
    yield* chunks;
  }

  const isGzip = start.subarray(0, GZIP_SIGNATURE.length).equals(GZIP_SIGNATURE);
  if (!isGzip) return yield* allChunks();
  try {
    // The callback has nothing to do, because reading the last stream throws any error.
    yield* pipeline(Readable.from(allChunks()), createGunzip(), () => {});
  } catch (error) {
    if (error instanceof Failure) throw error;
    const problem = `its gzip data is damaged or cut off (${messageOf(error)})`;
    throw new Failure("badInput", `Cannot read ${source}: ${problem}.`);
  }
}
