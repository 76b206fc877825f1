import { onTestFinished, vi } from "vitest";

/** Returns a list that fills with the process's warnings, until the test ends. They are not printed. */
export function watchWarnings() {
  const warnings = [];
  const spy = vi.spyOn(process, "emitWarning").mockImplementation((message, type, code) => {
    warnings.push({ message: String(message), code });
  });
  onTestFinished(() => spy.mockRestore());
  return warnings;
}
