import type { Entries, FieldSpec, InputSpec, TypeSpec, ValueSpec } from './types.ts';

type Member = Partial<FieldSpec & InputSpec & ValueSpec>;
type Specs = ReadonlyMap<string, TypeSpec>;

const namedIn = (type: string): string => type.replace(/[[\]!]/g, '');

/** The types that have their old spec, and refer only to others that do. */
export function unchangedTypes(specs: Specs, previous: Specs): Set<string> {
  const kept = new Set<string>();
  const changed = new Set<string>();
  for (const [name, spec] of specs) {
    const old = previous.get(name);
    if (spec === old) kept.add(name);
    // No old type refers to a new one, or to a root.
    else if (old && name !== 'Query' && name !== 'Mutation') changed.add(name);
  }
  if (changed.size === 0) return kept;
  const users = new Map<string, string[]>();
  const note = (user: string, members: Entries<Member>): void => {
    for (const [, { type, args }] of members) {
      if (type === undefined) continue;
      const list = users.get(namedIn(type));
      if (!list) users.set(namedIn(type), [user]);
      else if (list.at(-1) !== user) list.push(user);
      if (args) note(user, args);
    }
  };
  for (const [name, spec] of specs) if (kept.has(name) && spec.kind !== 'scalar') note(name, spec.fields);
  for (const name of changed) for (const user of users.get(name) ?? []) if (kept.delete(user)) changed.add(user);
  return kept;
}

/** Whether a root's field is as it was, but for its resolver, which every version makes anew. */
export const isUnchangedField = (field: FieldSpec, old: FieldSpec, kept: (type: string) => boolean): boolean =>
  sameMember(field, old) &&
  kept(namedIn(field.type)) &&
  (field.args ?? []).every(([, { type }]) => kept(namedIn(type)));

export function sameType(a: TypeSpec, b: TypeSpec): boolean {
  if (a.kind !== b.kind || a.description !== b.description) return false;
  return a.kind === 'scalar' || b.kind === 'scalar' || sameMembers(a.fields, b.fields);
}

const sameMember = (a: Member, b: Member): boolean =>
  a.type === b.type &&
  a.description === b.description &&
  a.value === b.value &&
  a.defaultValue === b.defaultValue &&
  (a.args === b.args || sameMembers(a.args, b.args));

function sameMembers(a: Entries<Member> = [], b: Entries<Member> = []): boolean {
  return (
    a.length === b.length &&
    a.every(([name, member], index) => {
      const [otherName, other = {}] = b[index] ?? [];
      return name === otherName && member.resolve === other.resolve && sameMember(member, other);
    })
  );
}
