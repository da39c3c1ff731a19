export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** The work's result, and how long it took. */
export async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { ms: performance.now() - start, result };
}

/** Each contender's median in milliseconds. They take turns of `burst` rounds, and each round has its own number. */
export async function inTurns(contenders, rounds, warmUp = Math.ceil(rounds / 4), burst = 1) {
  const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let first = 0; first < warmUp + rounds; first += burst) {
    for (const [name, work] of Object.entries(contenders)) {
      for (let round = first; round < first + burst; round++) {
        const { ms } = await timed(() => work(round));
        if (round >= warmUp) times[name].push(ms);
      }
    }
  }
  return Object.fromEntries(Object.entries(times).map(([name, values]) => [name, median(values)]));
}

export const verdict = (met) => (met ? 'met' : '**missed**');

const cell = (value) =>
  typeof value === 'number'
    ? value.toLocaleString('en', value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 })
    : (value ?? '');

/** Prints rows that share their keys as a Markdown table. */
export function printTable(title, rows) {
  const names = Object.keys(rows[0]);
  const line = (cells) => `| ${cells.join(' | ')} |`;
  const body = rows.map((row) => line(names.map((name) => cell(row[name]))));
  console.log([`\n${title}\n`, line(names), `|${'---|'.repeat(names.length)}`, ...body].join('\n'));
}
