import { resolve } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { z } from 'zod';
import { ConfigError } from '../base/config-error.ts';
import { suggest } from '../base/suggest.ts';
import { checkEngines } from './clickhouse-source.ts';
import type { Config } from './config.ts';
import { parseAt } from './parse.ts';
import { checkScalars } from './scalars.ts';
import { codeSchema } from './schema.ts';
import { checkSource } from './sources.ts';

export interface CheckOptions {
  /** What the configuration's paths are relative to. By default, the working folder. */
  readonly baseDir?: string | undefined;
  /** Overrides the configuration's own. */
  readonly dataDir?: string | undefined;
}

const outline = codeSchema.extend({ sources: z.record(z.string(), z.unknown()) });

/** Past 1.5 GiB, one response could be longer than a string can be. */
const halfOfHeap = (): number => Math.min(Math.floor(getHeapStatistics().heap_size_limit / 2), 1.5 * 2 ** 30);

/** Fills in defaults and makes paths absolute, or throws a `ConfigError`. Names of tables are checked later. */
export function checkConfig(input: unknown, options: CheckOptions = {}): Config {
  const { baseDir = process.cwd() } = options;
  const { $schema: _, ...settings } = parseAt(outline, input, []);
  const sources = Object.entries(settings.sources).map(
    ([name, source]) => [name, checkSource(source, ['sources', name], baseDir)] as const,
  );
  if (sources.length === 0) throw new ConfigError(['sources'], 'Name at least one source.');
  checkEngines(new Map(sources));
  checkRoles(Object.keys(settings.roles), settings.auth?.anonymousRole);
  checkScalars(settings.scalars);
  const dataDir = options.dataDir ?? (settings.dataDir ? resolve(baseDir, settings.dataDir) : '.sluice');
  const limits = { ...settings.limits, requestMemoryBytes: settings.limits.requestMemoryBytes ?? halfOfHeap() };
  return { ...settings, limits, sources: Object.fromEntries(sources), dataDir: resolve(dataDir) };
}

function checkRoles(roles: readonly string[], anonymous: string | undefined): void {
  if (roles.includes('admin')) {
    throw new ConfigError(
      ['roles', 'admin'],
      'The role "admin" is reserved and may do everything. Choose another name.',
    );
  }
  if (anonymous === undefined || roles.includes(anonymous)) return;
  throw new ConfigError(
    ['auth', 'anonymousRole'],
    anonymous === 'admin'
      ? 'That would make everyone admin. If you mean it, remove "auth".'
      : `There is no role "${anonymous}" under "roles".${suggest(anonymous, roles)}`,
  );
}
