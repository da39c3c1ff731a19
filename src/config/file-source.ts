import { z } from 'zod';
import { tableSettings } from './common.ts';

export const fileSource = z.strictObject({
  url: z.string(),
  endpoint: z.string().optional(),
  region: z.string().optional(),
  anonymous: z.boolean().default(false),
  refresh: z.number().min(0).default(60),
  writable: z.boolean().default(false),
  tables: z.record(z.string(), z.strictObject({ ...tableSettings, path: z.string().optional() })).default({}),
});

/** `url` is `s3://…` or an absolute path. */
export type FileSource = z.output<typeof fileSource> & { readonly kind: 'files' };
