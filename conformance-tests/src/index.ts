export { checkStorage, type Report } from "./check-storage.js";
export { conformanceTests, type ConformanceTest } from "./conformance-tests.js";
export type { Subject } from "./subject.js";
