import { SluiceError } from './errors.ts';

/** A fault in the configuration, at a path such as `['relations', 0, 'target']`. It stops start-up. */
export class ConfigError extends SluiceError {
  constructor(
    readonly path: readonly (string | number)[],
    readonly problem: string,
  ) {
    super('validation-failed', path.length > 0 ? `${path.join('.')}: ${problem}` : problem);
  }
}
