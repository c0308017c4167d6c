/** Lets a benchmark or soak script use the tests' support: `work` gets a `t` whose teardowns run when it ends. */
export async function withTeardown(work) {
  const teardowns = [];
  try {
    return await work({ teardown: (run) => teardowns.push(run) });
  } finally {
    for (const run of teardowns.reverse()) await run();
  }
}

/** Prints a figure beside its target. A miss makes the script exit with 1. */
export function report(figure, value, target, isMet) {
  console.log(`${isMet ? "met   " : "MISSED"}  ${figure}: ${value} (target: ${target})`);
  if (!isMet) process.exitCode = 1;
}
