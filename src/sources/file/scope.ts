/** All that differs between one path and a glob: which logs there are, where each is saved, and whose its records are. */
import type { SourceContext } from "../source.js";
import type { SavedLog } from "./ledger.js";

/** A running source that takes a log's lines. */
export interface Outlet {
  context: SourceContext;
  close(): Promise<void>;
}

export interface Scope {
  /** Whether its logs are kept, and shown, when they have no file. */
  readonly isFixed: boolean;
  /** A new log's rotated files are read if they were written since then. */
  since(): number;
  load(): SavedLog[];
  /** The logs' paths, and where to watch for more. */
  expand(): Promise<{ matches: string[]; places: string[] }>;
  wants(path: string): boolean;
  nameOf(path: string): string;
  save(log: SavedLog): void;
  forget(path: string): void;
  open(path: string): Promise<Outlet>;
  /** Comes after each survey. */
  show(logs: number, problem: string | undefined): void;
}

export const LEDGER_KEY = "position";

export function onePath(path: string, context: SourceContext): Scope {
  const slot = context.saved<SavedLog>(LEDGER_KEY);
  return {
    isFixed: true,
    since: () => Infinity,
    load: () => [slot.get()].filter((saved): saved is SavedLog => saved?.path === path),
    expand: () => Promise.resolve({ matches: [path], places: [path] }),
    wants: (other) => other === path,
    nameOf: () => context.name,
    save: (log) => slot.set(log),
    forget: () => slot.set(undefined),
    open: () => Promise.resolve({ context, close: () => Promise.resolve() }),
    show: (_, problem) => problem && context.setState("waiting", problem),
  };
}
