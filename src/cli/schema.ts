import type { Command } from 'commander';
import { examples, type SourceFlags, sourceCommand, withRuntime } from './options.ts';

export function addSchema(program: Command): void {
  sourceCommand(program, 'schema')
    .description('print the GraphQL schema')
    .option('--role <name>', 'the role whose schema to print', 'admin')
    .addHelpText('after', examples('sluice schema ./data > schema.graphql', 'sluice schema --role customer'))
    .action((sources: string[], flags: SourceFlags & { role: string }) =>
      withRuntime(sources, flags, async (runtime) => {
        const { printSchema } = await import('graphql');
        // A schema that lacks a source would pass for the whole.
        for (const { error } of runtime.sources()) if (error) throw error;
        console.log(printSchema(runtime.schema(flags.role)));
      }),
    );
}
