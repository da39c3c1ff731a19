import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { tempDir } from './scope.ts';
import { fromRoot } from './servers.ts';

/** Gives a function that sends the bodies in turn on 16 connections, and answers `{rate, p99}`. */
export function loader(url, bodies, authorization?) {
  const file = join(tempDir(), 'bodies');
  writeFileSync(file, bodies.map((body) => JSON.stringify(body)).join('\n'));
  return async (seconds) => {
    const flags = ['-t1', '-c16', `-d${seconds}s`, '--timeout', '10s', '-s', fromRoot('bench/support/load.lua')];
    const args = [...flags, url, '--', file, ...(authorization ? [authorization] : [])];
    const { stdout } = await promisify(execFile)('wrk', args).catch((error) => {
      throw error.code === 'ENOENT' ? new Error('This benchmark needs wrk. Install it, as by apt-get.') : error;
    });
    const result = JSON.parse(stdout.trim().split('\n').at(-1));
    if (result.failed > 0) throw new Error(`${result.failed} requests to ${url} failed.`);
    return result;
  };
}
