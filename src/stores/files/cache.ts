import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Config } from '../../config/config.ts';

export class DiskCache {
  constructor(readonly config: Config) {}

  async keep(key: string, bytes: AsyncIterable<Buffer>): Promise<string> {
    const dir = join(this.config.dataDir, 'cache');
    await mkdir(dir, { recursive: true });
    const path = join(dir, createHash('sha256').update(key).digest('hex'));
    await pipeline(bytes, createWriteStream(`${path}.${process.pid}`));
    await rename(`${path}.${process.pid}`, path);
    return path;
  }

  async close(): Promise<void> {}
}
