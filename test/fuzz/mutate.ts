import { SluiceError } from '../../src/base/errors.ts';
import { seeded } from '../support/index.ts';

// For a longer search: FUZZ_SEED=7 FUZZ_SCALE=50 npx vitest run --project quick test/fuzz
const SEED = Number(process.env.FUZZ_SEED ?? 1);
const SCALE = Number(process.env.FUZZ_SCALE ?? 1);

const ODD = [
  ...'0019afeEZT-+.,:;/%\\"\'()[]{} \t\r\n\0é٣１',
  '\ud800',
  '\ufeff',
  '😀',
  '00',
  '99',
  '1e999',
  '__proto__',
];

/** Texts that are nearly right: each is a sample with up to three small changes, often with pieces of the others. */
export function mutations(samples: string[], count: number): string[] {
  const random = seeded(SEED);
  const piece = (text) => text.substr(random.between(0, text.length), random.between(1, 8));
  const change = (text) => {
    const at = random.between(0, text.length);
    const splice = (cut, put) => text.slice(0, at) + put + text.slice(at + cut);
    return random.oneOf(
      [4, () => text.replace(/\d/g, (digit) => (random.chance(0.2) ? random.between(0, 9) : digit))],
      [2, () => splice(random.between(1, 3), '')],
      [3, () => splice(random.between(0, 1), random.pick(ODD))],
      [2, () => splice(random.between(0, 4), piece(random.pick(samples)))],
      [1, () => splice(0, piece(text).repeat(random.between(1, 40)))],
      [0.5, () => text.slice(0, at)],
      [0.5, () => (random.chance(0.5) ? text.toUpperCase() : text.toLowerCase())],
    );
  };
  const made = Array.from({ length: count * SCALE }, () =>
    random.times(1, 3, () => {}).reduce(change, random.pick(samples)),
  );
  return [...new Set([...samples, ...made])];
}

/** Texts of about `size` characters in which one part of a sample repeats, which is what makes a parser quadratic. */
export function* stretched(samples: string[], size: number) {
  for (const sample of samples) {
    for (const { 0: part, index } of sample.matchAll(/\d|[a-z]+|./gisu)) {
      if (sample.indexOf(part) !== index) continue;
      yield `${sample.slice(0, index)}${part.repeat(size / part.length)}${sample.slice(index)}!`;
    }
  }
}

const REFUSALS = ['validation-failed', 'limit-exceeded'];

/** The value, or undefined for a refusal. Anything but a short error with a code fails the test. */
export function attempt(parse, input) {
  try {
    return parse(input);
  } catch (error) {
    if (error instanceof SluiceError && REFUSALS.includes(error.code) && error.message.length < 1000) return;
    throw new Error(`${JSON.stringify(input).slice(0, 300)} gave ${String(error).slice(0, 300)}`, { cause: error });
  }
}

/** Pairs of an input and its value. A search with only refusals, or none, would prove little. */
export function accepted(parse, inputs) {
  const pairs = inputs.map((input) => [input, attempt(parse, input)]).filter(([, value]) => value !== undefined);
  if (pairs.length < 5 || pairs.length === inputs.length) {
    throw new Error(`${pairs.length} of ${inputs.length} inputs were accepted`);
  }
  return pairs;
}
