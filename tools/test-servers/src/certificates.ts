import { readFileSync } from "node:fs";
import { HOST } from "./free-port.js";
import { Scratch } from "./process/scratch.js";

/** A private certificate authority, and a server certificate that it has signed. All are PEM text. */
export interface Certificates {
  ca: string;
  /** A file that holds `ca`. It is removed when this process ends. */
  caFile: string;
  /** Valid for `localhost` and its IPv4 address. */
  certificate: string;
  key: string;
}

const NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"];

/** Each call makes a new authority. It needs the `openssl` command. */
export async function createCertificates(): Promise<Certificates> {
  const scratch = new Scratch("certificates");
  const create = (name: string, args: string[]) =>
    scratch.run({
      file: "openssl",
      args: [
        ...["req", "-x509", "-days", "2", ...NEW_KEY, "-subj", `/CN=revtrail test ${name}`],
        ...["-keyout", `${name}.key`, "-out", `${name}.crt`, ...args],
      ],
    });
  await create("ca", []);
  await create("server", [
    ...["-CA", "ca.crt", "-CAkey", "ca.key"],
    ...["-addext", `subjectAltName=DNS:localhost,IP:${HOST}`],
    ...["-addext", "basicConstraints=critical,CA:FALSE"],
  ]);

  const read = (name: string) => readFileSync(scratch.path(name), "utf8");
  return {
    ca: read("ca.crt"),
    caFile: scratch.path("ca.crt"),
    certificate: read("server.crt"),
    key: read("server.key"),
  };
}
