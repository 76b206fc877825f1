// A codec decodes synchronously, and either of these packages may be absent. Only `require` inside
// a `try` handles both in Node, in Jest and in an app's bundler. So this file is CommonJS, and
// both builds of revtrail load it as it is.
/* eslint-disable @typescript-eslint/no-require-imports */

function loadDriverBson() {
  try {
    return require("mongodb").BSON;
  } catch (error) {
    if (error.code !== "MODULE_NOT_FOUND") throw error;
  }
}

function loadMongooseBson() {
  try {
    return require("mongoose").mongo?.BSON;
  } catch (error) {
    if (error.code !== "MODULE_NOT_FOUND") throw error;
  }
}

function findMongoose() {
  try {
    return require.resolve("mongoose");
  } catch {
    return undefined;
  }
}

const mongoosePath = findMongoose();

function isMongooseLoaded() {
  return mongoosePath !== undefined && require.cache?.[mongoosePath] !== undefined;
}

module.exports = { isMongooseLoaded, loadDriverBson, loadMongooseBson };
