export { exportCsv } from "./csv.js";
export { nodeHandler } from "./node.js";
export { createViewer, type Viewer, type ViewerOptions } from "./viewer.js";
