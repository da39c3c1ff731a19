import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { invalid, SluiceError } from '../base/errors.ts';
import { HEADER } from './generate.ts';

/** Writes `index.ts` whole, and never over a file that a person wrote. Gives its path. */
export async function writeClient(dir: string, text: string): Promise<string> {
  const path = join(dir, 'index.ts');
  const old = await readFile(path, 'utf8').catch(() => undefined);
  if (old && !old.includes(HEADER)) {
    throw new SluiceError('already-exists', `"${path}" is not a generated client. Give --out a folder of its own.`);
  }
  try {
    await mkdir(dir, { recursive: true });
    await writeFile(`${path}.new`, text);
    await rename(`${path}.new`, path);
  } catch (error) {
    if (!(error instanceof Error && 'code' in error)) throw error;
    throw invalid(`"${path}" cannot be written (${error.code}). Give --out a folder that this user may write to.`);
  }
  return path;
}
