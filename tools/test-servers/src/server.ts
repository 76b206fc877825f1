/** A temporary database server. It is removed when this process ends, at the latest. */
export interface Server {
  readonly name: string;
  readonly version: string;
  readonly url: string;
  readonly port: number;
  /** Simulates a crash: sends SIGKILL to the server and its child processes. The data stays. */
  kill(): Promise<void>;
  /** Kills the server, starts it with the same port and data, and waits until it accepts writes. */
  restart(): Promise<void>;
  /** Ends the server and removes its data. */
  stop(): Promise<void>;
}
