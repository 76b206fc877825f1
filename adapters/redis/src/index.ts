export { redisStorage, type RedisOptions } from "./storage.js";
