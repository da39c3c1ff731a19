import { mkdtempSync, realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const cleanUps = [];

export const onEnd = (cleanUp) => void cleanUps.push(cleanUp);

/** Runs work, then stops and removes all that it started. */
export async function scoped(work) {
  const before = cleanUps.length;
  try {
    return await work();
  } finally {
    while (cleanUps.length > before) await cleanUps.pop()();
  }
}

export function tempDir() {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'sluice-bench-')));
  onEnd(() => rm(dir, { recursive: true, force: true, maxRetries: 3 }));
  return dir;
}
