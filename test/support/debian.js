import { missingPackages } from "../../packaging/debian.js";

function skipOrFail(reason) {
  if (reason && process.env.CI) throw new Error(`${reason}, and CI may not skip for that`);
  return { skip: reason };
}

/** Options for `t.test` that skip it, naming the packages, unless all are installed. In CI that is a failure. */
export function needs(...packages) {
  const missing = missingPackages(packages);
  return skipOrFail(missing.length > 0 && `needs the Debian package ${missing.join(", ")}`);
}

export function needsRoot(...packages) {
  return process.getuid() === 0 ? needs(...packages) : { skip: "needs root" };
}
