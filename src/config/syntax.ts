/** Explains mistakes in the YAML itself. The parser's messages quote the file, so none is passed on whole. */
import { isAlias, isMap, isNode, isPair, isScalar, isSeq, visit, type Document, type YAMLError } from "yaml";
import { HIDDEN, isSecretName } from "./conceal.js";
import { isNearOptionName } from "./suggest.js";

export const SPECIAL_START =
  "YAML gives a value that starts with * & ! @ | > % or # a meaning of its own. Put it in quotes.";

/** The mend for `token:abc`, `token=abc` and `token abc`. */
export function explainRunTogether(text: string): string | undefined {
  const [, name, separator] = /^[\s-]*([a-z][\w-]*)(:(?!\/\/)(?=\S)| *=| +(?=[^\s:]))/i.exec(text) ?? [];
  if (name === undefined) return undefined;
  const isKey = isNearOptionName(name) || isSecretName(name);
  const example = `as in \`${isKey ? name : "key"}: ${HIDDEN}\``;
  if (separator === ":") return `Put a space after the colon, ${example}.`;
  return isKey || separator!.endsWith("=") ? `Put a colon and a space after the key, ${example}.` : undefined;
}

/** `line` is the one with the error, and `column` counts from 1. */
export function explainSyntax(error: YAMLError, line: string, column: number): string {
  if (error.code === "TAB_AS_INDENT" || /^ *\t/.test(line))
    return "this line is indented with a tab, which YAML does not allow. Use spaces.";
  if (line.startsWith("```")) return "this is a Markdown fence, not YAML. Remove it, and the one at the end.";
  if (error.code === "BAD_DQ_ESCAPE")
    return "inside double quotes, YAML reads a backslash itself. Use single quotes, or write \\\\.";
  if (error.code === "DUPLICATE_KEY") return "this key is given twice. Remove one.";
  const runTogether = /^Implicit/.test(error.message) && explainRunTogether(line);
  if (runTogether) return `this line is not read as a key and its value. ${runTogether}`;
  if (line.replace(/(?<=[\s[{,])("(?:\\.|[^"\\])*"|'[^']*')/g, "").includes("${"))
    return 'an unquoted ${…} is read as YAML here, as it is inside { } or [ ], or beside ": ". Put the whole value in quotes.';
  const isSpecial = ["TAG_RESOLVE_FAILED", "BAD_DIRECTIVE", "BAD_SCALAR_START"].includes(error.code);
  if (isSpecial || /:\s+[*&!@|>%]\S*$/.test(line.slice(0, column))) return SPECIAL_START;
  const cause = error.message.replace(/(?<=\S): [^]*/, "");
  return `${cause}. Mend the YAML there: indent with spaces, and quote values that hold ": ", "{" or "#".`;
}

/** Where the first alias stands that has no anchor. */
export function findLooseAlias(document: Document): number | undefined {
  let offset: number | undefined;
  visit(document, {
    Alias(_, node) {
      if (!node.resolve(document)) offset ??= node.range?.[0];
    },
  });
  return offset;
}

interface Slip {
  path: PropertyKey[];
  message: string;
}

function pathOf(nodes: readonly unknown[]): PropertyKey[] {
  return nodes.flatMap((node, index): PropertyKey[] => {
    if (isSeq(node)) return [node.items.indexOf(nodes[index + 1])];
    return isPair(node) ? [String(isScalar(node.key) ? node.key.value : HIDDEN)] : [];
  });
}

const SECRET_KEY = "(?:token|password|passphrase|secret|bearer|shared_key|authorization)";
const SWALLOWED_LINE = new RegExp(`\\n[\\s-]*${SECRET_KEY}[\\s:=]`, "i");
const SWALLOWED_ITEM = new RegExp(`\\s${SECRET_KEY}(?:[:=]| +\\S+$)`, "i");

/** Valid YAML in which a secret is not read as one: it is dropped, or becomes part of a value that is shown. */
export function findSlips(document: Document, text: string): Slip[] {
  const slips: Slip[] = [];
  const aliases = new Set<string>();
  visit(document, (_, node) => void (isAlias(node) && aliases.add(node.source)));
  visit(document, {
    Pair(_, pair, ancestors) {
      const { key, value } = pair;
      if (!isNode(key) || !isScalar(value) || !key.range || !value.range) return;
      const add = (message: string): void => void slips.push({ path: pathOf([...ancestors, pair]), message });
      const source = text.slice(value.range[0], value.range[1]);
      const isLost =
        value.tag?.startsWith("!") ||
        (source === "" && value.anchor !== undefined && !aliases.has(value.anchor)) ||
        (source === "" && /^: +#[^\s#]/.test(text.slice(key.range[1])));
      if (isLost && isScalar(key) && isSecretName(String(key.value))) add(`is not read as written. ${SPECIAL_START}`);
      const map = ancestors.at(-1);
      if (value.type === "PLAIN" && (isMap(map) && map.flow ? SWALLOWED_ITEM : SWALLOWED_LINE).test(source))
        add(
          "runs on into a secret's key. Check the comma or indentation before that key, and the colon and space after it. If it is one value, put it in quotes.",
        );
    },
  });
  return slips;
}
