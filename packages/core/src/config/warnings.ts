/**
 * Reports input that is accepted, but is probably a mistake. The message says what to do. Warnings
 * with the same code and `subject` are reported only once.
 */
export type Warn = (code: `REVTRAIL_${string}`, message: string, subject?: string) => void;

export function createWarn(): Warn {
  const reported = new Set<string>();
  return (code, message, subject = "") => {
    if (reported.has(code + subject)) return;
    reported.add(code + subject);
    const isNode = typeof globalThis.process?.emitWarning === "function";
    if (isNode) process.emitWarning(message, "RevtrailWarning", code);
    else console.warn(message);
  };
}
