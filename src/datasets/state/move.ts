import { SluiceError } from '../../base/errors.ts';
import type { State } from './state.ts';

export interface Moved {
  readonly copied: readonly string[];
  /** Those that were there already, with the same recipe. */
  readonly present: readonly string[];
}

/** Copies all recipes or none. The originals stay, so that it is safe to repeat and to undo. */
export async function moveState(from: State, to: State): Promise<Moved> {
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
