import { isObject, NOT_LOADED, typesOf, type InstanceInfo } from "@revtrail/values";

interface Model {
  /** The attributes before any getter or `toJSON`, and the included models as instances. */
  dataValues: Record<string, unknown>;
  rawAttributes?: object;
  isNewRecord?: boolean;
}

function isModel(instance: object): instance is Model {
  return "_previousDataValues" in instance && isObject(Reflect.get(instance, "dataValues"));
}

export function describeSequelize(instance: object): InstanceInfo | undefined {
  if (!isModel(instance)) return undefined;
  return {
    types: typesOf(instance, undefined), // Sequelize names each class after its model
    // Copied on use, because only privacy rules need it.
    get fields() {
      const attributes = instance.isNewRecord ? [] : Object.keys(instance.rawAttributes ?? {});
      const unknown = Object.fromEntries(attributes.map((name) => [name, NOT_LOADED]));
      return { ...unknown, ...instance.dataValues };
    },
  };
}
