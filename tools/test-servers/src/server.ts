export interface Server {
  readonly name: string;
  readonly version: string;
  readonly url: string;
  readonly port: number;
  /** A crash: SIGKILL for the server and its child processes. The data stays. */
  kill(): Promise<void>;
  /** Kills it if it runs, starts it on the same port and data, and waits until it takes writes. */
  restart(): Promise<void>;
  /** Ends it and removes its data. */
  stop(): Promise<void>;
}
