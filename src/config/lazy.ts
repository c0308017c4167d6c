/** Makes a value when it is first asked for. Schemas are made so, since most configs use few of them. */
export function lazy<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}
