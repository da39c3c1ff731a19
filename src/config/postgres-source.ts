import { z } from 'zod';
import { tableSettings } from './common.ts';

export const postgresSource = z.strictObject({
  url: z.string(),
  schemas: z.array(z.string()).min(1).optional(),
  readOnly: z.boolean().default(false),
  writable: z.boolean().default(false),
  preparedStatements: z.boolean().default(true),
  consistency: z.enum(['statement', 'snapshot']).default('statement'),
  replicas: z.array(z.string()).default([]),
  tables: z.record(z.string(), z.strictObject(tableSettings)).default({}),
});

export type PostgresSource = z.output<typeof postgresSource> & { readonly kind: 'postgres' };
