import type { Entries, FieldSpec, InputSpec, TypeSpec, ValueSpec } from './types.ts';

type Member = Partial<FieldSpec & InputSpec & ValueSpec>;

/** The types that are as they were, and refer only to others that are. */
export function unchangedTypes(
  specs: ReadonlyMap<string, TypeSpec>,
  previous: ReadonlyMap<string, TypeSpec>,
): Set<string> {
  const changed = new Set<string>();
  const users = new Map<string, string[]>();
  const note = (user: string, members: Entries<Member>): void => {
    for (const [, { type, args }] of members) {
      if (type === undefined) continue;
      const used = type.replace(/[[\]!]/g, '');
      const list = users.get(used);
      if (!list) users.set(used, [user]);
      else if (list.at(-1) !== user) list.push(user);
      if (args) note(user, args);
    }
  };
  for (const [name, spec] of specs) {
    const old = previous.get(name);
    if (name === 'Query' || name === 'Mutation' || !old || !sameType(spec, old)) changed.add(name);
    else if (spec.kind !== 'scalar') note(name, spec.fields);
  }
  for (const name of changed) for (const user of users.get(name) ?? []) changed.add(user);
  return new Set([...specs.keys()].filter((name) => !changed.has(name)));
}

function sameType(a: TypeSpec, b: TypeSpec): boolean {
  if (a.kind !== b.kind || a.description !== b.description) return false;
  return a.kind === 'scalar' || b.kind === 'scalar' || sameMembers(a.fields, b.fields);
}

function sameMembers(a: Entries<Member> = [], b: Entries<Member> = []): boolean {
  return (
    a.length === b.length &&
    a.every(([name, member], index) => {
      const [otherName, other = {}] = b[index] ?? [];
      return (
        name === otherName &&
        member.type === other.type &&
        member.description === other.description &&
        member.value === other.value &&
        member.defaultValue === other.defaultValue &&
        member.resolve === other.resolve &&
        (member.args === other.args || sameMembers(member.args, other.args))
      );
    })
  );
}
