import { invalid, SluiceError } from '../../base/errors.ts';
import type { Log } from '../../base/log.ts';
import type { Config } from '../../config/config.ts';
import { DatabaseState } from './database.ts';
import { FolderState } from './folder.ts';
import type { State } from './state.ts';

export interface Moved {
  readonly copied: readonly string[];
  /** Those that were there already, with the same recipe. */
  readonly present: readonly string[];
}

/** Copies all recipes or none. The originals stay, so that it is safe to repeat and to undo. */
export async function moveState({ dataDir, state }: Config, log: Log): Promise<Moved> {
  if (!state)
    throw invalid('The configuration has no "state". Set it to the postgres:// URL that the gateways are to share.');
  const database = new DatabaseState(state, log);
  return copy(new FolderState(dataDir), database).finally(() => database.close());
}

async function copy(from: State, to: State): Promise<Moved> {
  const recipes = new Map<string, string>();
  for (const name of [...(await from.list()).keys()].sort()) {
    const text = await from.get(name);
    if (text !== undefined) recipes.set(name, text);
  }
  return to.exclusively(async (shelf) => {
    const [copied, present, clashes]: [string[], string[], string[]] = [[], [], []];
    for (const [name, text] of recipes) {
      if (await shelf.add(name, text)) copied.push(name);
      else ((await shelf.get(name)) === text ? present : clashes).push(name);
    }
    if (clashes.length === 0) return { copied, present };
    const message = `The state database has other recipes named "${clashes.join('", "')}". Drop them on one side. Nothing was moved.`;
    throw new SluiceError('already-exists', message);
  });
}
