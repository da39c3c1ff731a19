import { createHash } from 'node:crypto';
import { mkdir, mkdtemp, readdir, rm, stat, utimes } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../../base/errors.ts';

const TOUCH_MS = 10 * 60_000;
/** The processes of another host cannot be asked after, so a folder is also taken for dead when long untouched. */
const ABANDONED_MS = 24 * 60 * 60_000;

const HOST = createHash('sha256').update(hostname()).digest('hex').slice(0, 8);

export interface Scratch {
  readonly path: string;
  remove(): Promise<void>;
}

/** A folder for one engine to spill to. Processes may share a data folder, so each clears up after dead ones. */
export async function makeScratch(dataDir: string): Promise<Scratch> {
  const root = join(dataDir, 'spill');
  await mkdir(root, { recursive: true });
  await Promise.allSettled((await readdir(root)).map((name) => removeIfDead(root, name)));
  const path = await mkdtemp(join(root, `${HOST}-${process.pid}-`));
  const touch = () => Promise.allSettled([utimes(path, new Date(), new Date())]);
  const timer = setInterval(touch, TOUCH_MS).unref();
  return {
    path,
    async remove() {
      clearInterval(timer);
      await rm(path, { recursive: true, force: true });
    },
  };
}

async function removeIfDead(root: string, name: string): Promise<void> {
  const [, host, pid] = /^([0-9a-f]{8})-(\d+)-/.exec(name) ?? [];
  if (!host) return;
  const path = join(root, name);
  const dead = (host === HOST && !isAlive(Number(pid))) || (await stat(path)).mtimeMs < Date.now() - ABANDONED_MS;
  if (dead) await rm(path, { recursive: true, force: true });
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}
