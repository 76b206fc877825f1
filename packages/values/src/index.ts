export { countLeading } from "./bisect.js";
