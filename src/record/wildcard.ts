/** Matches a whole name against `*` (any run) and `?` (one character), without a regular expression's backtracking. */
export function compileWildcard(pattern: string): (name: string) => boolean {
  if (pattern === "*") return () => true;
  if (!/[*?]/.test(pattern)) return (name) => name === pattern;
  return (name) => {
    let at = 0;
    let lastStar = -1;
    let resumeAt = 0;
    for (let index = 0; index < name.length;) {
      if (pattern[at] === "*") {
        lastStar = at++;
        resumeAt = index;
      } else if (pattern[at] === "?" || pattern[at] === name[index]) {
        at++;
        index++;
      } else if (lastStar < 0) {
        return false;
      } else {
        at = lastStar + 1;
        index = ++resumeAt;
      }
    }
    while (pattern[at] === "*") at++;
    return at === pattern.length;
  };
}
