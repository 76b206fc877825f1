import type { NatMap } from "ioredis";

export interface Address {
  host: string;
  port: number;
}

export function addressText({ host, port }: Address): string {
  return `${host}:${port}`;
}

/** Reads `host:port`. Redis writes an IPv6 host without brackets, and a URL writes it with them. */
export function parseAddress(text: string, defaultPort = NaN): Address {
  const [, host = text, port = defaultPort] = /^(.*):([^:\]]*)$/.exec(text) ?? [];
  return { host: host.replace(/^\[(.*)\]$/, "$1"), port: Number(port) };
}

/** Applies a caller-owned client's `natMap` to an address that a server has announced. */
export function mapAddress(announced: Address, natMap: NatMap | undefined): Address {
  const text = addressText(announced);
  return (typeof natMap === "function" ? natMap(text) : natMap?.[text]) ?? announced;
}
