/** The qualified name of a C++ function, without its parameters. Templates and operators stay mangled. */
export function demangle(symbol: string): string {
  const start = /^_ZL?(N[rVK]*[RO]?)?/.exec(symbol);
  if (!start) return symbol;
  const isNested = start[1] !== undefined;
  const parts: string[] = [];
  let rest = symbol.slice(start[0].length);
  do {
    const [code, length, special] = /^(?:L?(\d+)|([CD])\d|St)/.exec(rest) ?? [];
    if (!code) return symbol;
    const end = code.length + Number(length ?? 0);
    if (special) parts.push(`${special === "D" ? "~" : ""}${parts.at(-1)}`);
    else parts.push(length ? rest.slice(code.length, end) : "std");
    rest = rest.slice(end);
  } while (isNested ? !rest.startsWith("E") : parts.at(-1) === "std");
  return parts.join("::").replace(/_GLOBAL__N_\d+/g, "(anonymous namespace)");
}
