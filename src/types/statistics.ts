import { fromUnits, isFiniteDecimal, toUnits } from './decimal.ts';

type Statistic = 'avg' | 'stddev_samp' | 'stddev_pop' | 'var_samp' | 'var_pop';

const power = (exponent: number): bigint => 10n ** BigInt(exponent);
const magnitude = (n: bigint): bigint => (n < 0n ? -n : n);

/** What Postgres answers for a numeric column with these exact sums, digit for digit. `avg` ignores the squares. */
export function statistic(fn: Statistic, count: bigint, sum: string, sumOfSquares: string): string | null {
  const ofSample = fn === 'stddev_samp' || fn === 'var_samp';
  if (count <= (ofSample ? 1n : 0n)) return null;
  if (!isFiniteDecimal(sum)) return fn === 'avg' ? sum : 'NaN';
  const total = toUnits(sum);
  if (fn === 'avg') {
    const mean = divide(total.units, total.scale, count);
    return fromUnits(mean.units, mean.scale);
  }
  const squares = toUnits(sumOfSquares);
  const scale = total.scale * 2;
  const spread = (count * squares.units * power(scale)) / power(squares.scale) - total.units ** 2n;
  if (spread <= 0n) return '0';
  const variance = divide(spread, scale, count * (ofSample ? count - 1n : count));
  if (fn === 'var_samp' || fn === 'var_pop') return fromUnits(variance.units, variance.scale);
  // The root of the rounded variance, found to one more digit and then rounded.
  return fromUnits((squareRoot(variance.units * power(variance.scale + 2)) + 5n) / 10n, variance.scale);
}

/** Postgres aims at 16 significant digits, which it estimates from the operands' leading digits in base 10,000. */
function divide(units: bigint, scale: number, divisor: bigint): { units: bigint; scale: number } {
  const [top, bottom] = [leadingGroup(units, scale), leadingGroup(divisor, 0)];
  const weight = top.weight - bottom.weight - (top.group <= bottom.group ? 1 : 0);
  const resultScale = Math.min(Math.max(16 - weight * 4, scale), 1000);
  const denominator = divisor * power(scale);
  const rounded = (2n * magnitude(units) * power(resultScale) + denominator) / (2n * denominator);
  return { units: units < 0n ? -rounded : rounded, scale: resultScale };
}

function leadingGroup(units: bigint, scale: number): { weight: number; group: number } {
  if (units === 0n) return { weight: 0, group: 0 };
  const digits = String(magnitude(units));
  const exponent = digits.length - 1 - scale;
  const weight = Math.floor(exponent / 4);
  return { weight, group: Number(digits.padEnd(4, '0').slice(0, exponent - weight * 4 + 1)) };
}

/** Rounded down. Newton's method, from above. */
function squareRoot(n: bigint): bigint {
  if (n === 0n) return 0n;
  let root = 1n << BigInt(n.toString(16).length * 2);
  for (;;) {
    const next = (root + n / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}
