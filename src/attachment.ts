/**
 * A value that travels with an object without showing in its keys, its JSON or a copy of it.
 * A WeakMap would do, but V8 keeps its entries until a full collection, and with them a whole run.
 */
export class Attachment<Owner extends object, Value> {
  private readonly key = Symbol();

  set(owner: Owner, value: Value): Value {
    Object.defineProperty(owner, this.key, { value });
    return value;
  }

  get(owner: Owner): Value | undefined {
    return Reflect.get(Object(owner), this.key);
  }
}
