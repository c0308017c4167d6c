/** Works each key out once. At `most` keys it forgets them all, so keys from a device or a file cannot fill the memory. */
export function remember<Key, Value extends object>(most: number, workOut: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    let value = known.get(key);
    if (value) return value;
    if (known.size === most) known.clear();
    known.set(key, (value = workOut(key)));
    return value;
  };
}
