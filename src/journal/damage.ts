/** The holes that readers have met and that nobody meant to make. */
export interface Loss {
  reason: string;
  lost: number;
  first: number;
  last: number;
}

/** Beyond this the oldest are forgotten. `verify` finds them all. */
const MAX_HOLES = 1000;

export function isDamage({ reason }: Loss): boolean {
  return reason === "damaged" || reason === "missing";
}

export class Damage {
  holes: Loss[] = [];

  get lost(): number {
    return this.holes.reduce((sum, hole) => sum + hole.lost, 0);
  }

  /** Readers that start at different places meet one hole in different parts. The largest counts. */
  note(hole: Loss): void {
    if (!isDamage(hole) || this.holes.some(({ first, last }) => first <= hole.first && hole.last <= last)) return;
    const apart = this.holes.filter(({ first, last }) => last < hole.first || hole.last < first);
    this.holes = [...apart, hole].slice(-MAX_HOLES);
  }

  forgetUpTo(seq: number): void {
    this.holes = this.holes.filter(({ last }) => last > seq);
  }
}
