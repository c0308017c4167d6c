import { readFileSync } from "node:fs";
import t from "tap";
import { compileCondition, compileLayout, LayoutError, renderTemplate, TemplateError } from "../../dist/index.js";
import { needsShared, sharedPath } from "../support/shared.js";

const RUN = {
  layout: ({ layout, variables, event }) => compileLayout(layout, { variables })(event),
  condition: ({ condition, event }) => compileCondition(condition)(event),
  template: ({ template, args }) => renderTemplate(template, args),
};

function outcomeOf(fact) {
  try {
    return RUN[fact.kind](fact);
  } catch (error) {
    if (error instanceof LayoutError || error instanceof TemplateError) return { error: true };
    throw error;
  }
}

t.test("the library agrees with every recorded fact about NLog", needsShared("nlog"), async (t) => {
  const lines = readFileSync(sharedPath("nlog", "cases.jsonl"), "utf8").trim().split("\n");
  for (const fact of lines.map((line) => JSON.parse(line)))
    t.strictSame(outcomeOf(fact), fact.error ? { error: true } : fact.expected, JSON.stringify(fact[fact.kind]));
});
