/** Seeded choices: the same seed gives the same tables and queries on every machine. */
export function seeded(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1);
  const fraction = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  /** Both ends included. */
  const between = (least, most) => least + Math.floor(fraction() * (most - least + 1));
  const pick = (items) => items[between(0, items.length - 1)];
  return {
    between,
    below: (limit) => between(0, limit - 1),
    pick,
    chance: (probability) => fraction() < probability,
    times: (least, most, make) => Array.from({ length: between(least, most) }, (_, index) => make(index)),
    /** Without repeats. */
    some(items, least, most) {
      const left = [...items];
      const count = Math.min(between(least, most), left.length);
      return Array.from({ length: count }, () => left.splice(between(0, left.length - 1), 1)[0]);
    },
    /** Calls one of the makers, each given as `[weight, make]`. */
    oneOf(...makers) {
      let at = fraction() * makers.reduce((sum, [weight]) => sum + weight, 0);
      for (const [weight, make] of makers) {
        at -= weight;
        if (at < 0) return make();
      }
    },
  };
}
