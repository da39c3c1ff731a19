import { z } from 'zod';
import { copyRefresh, tableSettings } from './common.ts';

export const postgresSource = z.strictObject({
  url: z.string().describe('A postgres:// URL. It takes sslmode, sslrootcert and connect_timeout as libpq does.'),
  schemas: z.array(z.string()).min(1).optional().describe('The schemas to serve. The default is public.'),
  readOnly: z.boolean().default(false).describe('Leaves insert, update and delete out of the schema.'),
  writable: z.boolean().default(false).describe('Lets save_dataset make tables in the first schema.'),
  poolSize: z.number().int().min(1).default(10).describe('The most connections that requests hold to each server.'),
  preparedStatements: z.boolean().default(true).describe('Turn it off behind a pooler in transaction mode.'),
  consistency: z
    .enum(['statement', 'snapshot'])
    .default('statement')
    .describe('With snapshot, all reads of a request see the database at one moment.'),
  replicas: z.array(z.string()).default([]).describe('URLs of read replicas. Queries take turns among them.'),
  refresh: copyRefresh,
  tables: z.record(z.string(), z.strictObject(tableSettings)).default({}).describe('Keys and types, by table.'),
});

export type PostgresSource = z.output<typeof postgresSource> & { readonly kind: 'postgres' };
