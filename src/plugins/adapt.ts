/** Makes a plugin's parts into definitions, each fenced in so that what it throws costs only its own output. */
import type { Target, TargetDefinition } from "../delivery/target.js";
import type { FunctionDefinition, Render, RendererDefinition } from "../layout/definition.js";
import { errorMessage, type Diagnostics } from "../platform/errors.js";
import type { SourceDefinition } from "../sources/source.js";
import type { Extensions, TimeSourceDefinition } from "./extensions.js";
import { checkOptionTypes, shapeOf } from "./options.js";
import type * as plugin from "./plugin.js";

const MAX_REPORTS = 10;

/** Tells of each kind of failure once: a renderer that throws does so for every record. */
function reporter(part: string, diagnose: Diagnostics): (error: unknown) => void {
  const told = new Set<string>();
  return (error) => {
    const message = errorMessage(error);
    if (told.has(message) || told.size >= MAX_REPORTS) return;
    told.add(message);
    diagnose(`plugin ${part} failed: ${message}`);
  };
}

function needsOneOf(part: object, name: string, methods: string[]): void {
  if (!methods.some((method) => Object.hasOwn(part, method) || method in Object.getPrototypeOf(part)))
    throw new Error(`"${name}" has no function to run. Add ${methods.join(" or ")}.`);
}

function fenceRender(
  render: (record: Parameters<Render>[0]) => unknown,
  report: (error: unknown) => void,
  otherwise: Render,
): Render {
  return (record) => {
    try {
      return String(render(record) ?? "");
    } catch (error) {
      report(error);
      return otherwise(record);
    }
  };
}

export function adaptRenderer(part: plugin.PluginRenderer, diagnose: Diagnostics): RendererDefinition {
  needsOneOf(part, part.name, ["render", "create"]);
  checkOptionTypes(part.options ?? {}, true);
  if (part.defaultOption && !part.options?.[part.defaultOption])
    throw new Error(`the defaultOption of "${part.name}" is not among its options. Add it.`);
  const report = reporter(`renderer "${part.name}"`, diagnose);
  return {
    ...part,
    create(options, context) {
      const made = part.create?.(options, context);
      if (typeof made === "string") return made;
      return fenceRender(made ?? ((record) => part.render!(record, options)), report, () => "");
    },
  };
}

export function adaptFunction(part: plugin.PluginFunction, diagnose: Diagnostics): FunctionDefinition {
  needsOneOf(part, part.name, ["call", "create"]);
  const report = reporter(`function "${part.name}"`, diagnose);
  return {
    name: part.name,
    arity: part.arity ?? (part.call ? [part.call.length, part.call.length] : [0, 0]),
    create(args, context) {
      const evaluate = part.create?.(args, context);
      return (record) => {
        try {
          return evaluate ? evaluate(record) : part.call!(...args.map((argument) => argument(record)));
        } catch (error) {
          report(error);
          throw error;
        }
      };
    },
  };
}

export function adaptLayout(part: plugin.PluginLayout, diagnose: Diagnostics): Extensions["layouts"][number] {
  needsOneOf(part, part.type, ["render", "create"]);
  const report = reporter(`layout "${part.type}"`, diagnose);
  return {
    type: part.type,
    options: shapeOf(part.options),
    create(options) {
      const made = part.create?.(options) ?? ((record: Parameters<Render>[0]) => part.render!(record, options));
      const renders = Object.entries(typeof made === "function" ? { render: made } : made);
      // The bare message is better than a record lost.
      return Object.fromEntries(
        renders.map(([key, render]) => [key, fenceRender(render, report, ({ message = "" }) => message)]),
      );
    },
  };
}

function describer(part: plugin.PluginSource | plugin.PluginTarget): (options: plugin.OptionsRead) => string {
  return (options) => part.describe?.(options) ?? `${part.type}, from a plugin`;
}

export function adaptSource(part: plugin.PluginSource): SourceDefinition {
  needsOneOf(part, part.type, ["start"]);
  return {
    type: part.type,
    options: shapeOf(part.options),
    describe: describer(part),
    start: async (options, context) => (await import("./source-fence.js")).runPluginSource(part, options, context),
  };
}

export function adaptTarget(part: plugin.PluginTarget): TargetDefinition {
  needsOneOf(part, part.type, ["write", "create"]);
  return {
    type: part.type,
    options: shapeOf(part.options),
    describe: describer(part),
    create(options, context) {
      let target: Target | undefined;
      return {
        // It is made by the first write, so that a failure to make it is retried like any other.
        async write(records, signal, acknowledge) {
          target ??= await part.create?.(options, context);
          // Records are shared with the other targets and the journal.
          const copies = structuredClone(records);
          if (!target) return void (await part.write!(copies, options, signal));
          const originals = new Map(copies.map((copy, index) => [copy, records[index]!]));
          await target.write(copies, signal, (taken) =>
            acknowledge(taken.flatMap((copy) => originals.get(copy) ?? [])),
          );
        },
        sync: async () => target?.sync?.(),
        close: () => target?.close?.(),
      };
    },
  };
}

export function adaptTimeSource(part: plugin.PluginTimeSource, diagnose: Diagnostics): TimeSourceDefinition {
  needsOneOf(part, part.type, ["now", "create"]);
  const report = reporter(`time source "${part.type}"`, diagnose);
  return {
    type: part.type,
    options: shapeOf(part.options),
    create(options) {
      let now: (() => number) | undefined;
      return () => {
        try {
          now ??= part.create?.(options) ?? ((): number => part.now!(options));
          const time = new Date(Number(now())).getTime();
          if (Number.isNaN(time)) throw new Error("it did not give Unix milliseconds");
          return time;
        } catch (error) {
          report(error);
          return Date.now();
        }
      };
    },
  };
}
