/** Keys that mean something to JavaScript, and must mean nothing to us. */
export const ODD_KEYS = ["constructor", "toJSON", "__proto__", "toString", "valueOf", "hasOwnProperty", "length"];

/** An object with every odd key, each with the value that `valueFor` gives it. */
export const withOddKeys = (valueFor) => Object.fromEntries(ODD_KEYS.map((key) => [key, valueFor(key)]));
