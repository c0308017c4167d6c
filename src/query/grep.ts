/** Compiles `grep`. A pattern that RE2 can read runs the same way here and on a gateway, so that both find the same. */

/** RE2's cost for each character grows with the program, and one record is matched without a pause. */
const MAX_REMOTE_PROGRAM_SIZE = 500;

/** Words, `.`, anchors, `\d` and the like, with `|` between: nothing repeats or nests, so nothing can backtrack far. */
const FLAT = /^(\(\?i\))?((?:[^\\()[\]{}*+?]|\\[dDwWb\W])*)$/;

export async function loadGrep(remote: boolean): Promise<(pattern: string) => (text: string) => boolean> {
  const { RE2JS } = await import("re2js");
  return (pattern) => {
    let linear: InstanceType<typeof RE2JS>;
    try {
      linear = RE2JS.compile(RE2JS.translateRegExp(pattern));
    } catch (error) {
      if (remote) throw error;
      // On one's own machine, look-around and back-references cost nobody else.
      const backtracking = new RegExp(pattern);
      return (text) => backtracking.test(text);
    }
    if (remote && linear.programSize() > MAX_REMOTE_PROGRAM_SIZE)
      throw new Error(`it compiles to more than ${MAX_REMOTE_PROGRAM_SIZE} steps`);
    const [, ignoresCase, flat] = FLAT.exec(pattern) ?? [];
    // Most searches are of this kind, and V8's own engine runs them faster.
    const fastest = flat === undefined ? linear : new RegExp(flat, ignoresCase ? "i" : "");
    return (text) => fastest.test(text);
  };
}
