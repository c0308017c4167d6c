/** A long search tries one case in this many: all of them, except under `npm run test:quick`. */
export const sampling = process.env.QUICK ? 10 : 1;

export const sampleOf = (cases) => cases.filter((_, index) => index % sampling === 0);
