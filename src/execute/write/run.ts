import { must } from '../../base/must.ts';
import { allOf, type Expression, isAlways, scanOf } from '../../plan/query.ts';
import type { Action, WritePlan } from '../../plan/write/mutation.ts';
import type { Reply } from '../../plan/write/reply.ts';
import type { Row } from '../../types/type.ts';
import { blankObject } from '../build.ts';
import { repeatedKey } from '../load.ts';
import { fetchRows } from '../localize.ts';
import { Faults } from '../present.ts';
import { type Answer, runShape } from '../run.ts';
import { runInsert } from './insert.ts';
import type { Outcome, Writing } from './writing.ts';

type Of<Kind> = Extract<Action, { kind: Kind }>;

/** Runs one field of `Mutation` in its request's transaction, and shapes its answer there. */
export async function runWrite(plan: WritePlan, writing: Writing): Promise<Answer> {
  const answers: Answer[] = [];
  for (const action of plan.actions) {
    const outcome = await runAction(action, plan, writing);
    if (plan.form === 'by_pk' && outcome.count > 1) throw repeatedKey(plan.table);
    answers.push(await answer(plan.reply, outcome, writing));
  }
  return plan.form === 'many' ? together(answers, (values) => values) : must(answers[0], 'an answer');
}

function runAction(action: Action, plan: WritePlan, writing: Writing): Promise<Outcome> {
  switch (action.kind) {
    case 'insert':
      return runInsert(action.into, action.rows, plan.reply, writing);
    case 'update':
      return runUpdate(action, plan, writing);
    case 'delete':
      return runDelete(action, plan, writing);
  }
}

/** An output that says whether the role could see a row before the write, if there is any doubt. */
async function wasVisible({ table, reply }: WritePlan, writing: Writing): Promise<Expression[]> {
  return isAlways(reply.visible) ? [] : [{ kind: 'test', predicate: await writing.localize(table, reply.visible) }];
}

async function runDelete(action: Of<'delete'>, plan: WritePlan, writing: Writing): Promise<Outcome> {
  const { table, reply } = plan;
  const where = await writing.localize(table, action.where);
  const outputs = [...reply.outputs, ...(await wasVisible(plan, writing))];
  const { count, rows } = await writing.write({ kind: 'delete', table, where, outputs, cap: writing.cap });
  return { count, rows: rows.filter((row) => row[reply.outputs.length] !== false) };
}

async function runUpdate(
  { assignments, check, ...action }: Of<'update'>,
  plan: WritePlan,
  writing: Writing,
): Promise<Outcome> {
  const { table, reply } = plan;
  if (assignments.length === 0) {
    // Nothing changes. A null would say that there is no row with the key.
    const query = { ...scanOf(table, reply.outputs), where: allOf(action.where, reply.visible) };
    return {
      count: 0,
      rows: reply.single ? await fetchRows(query, writing.bindings, writing.session) : [],
      changes: [],
    };
  }
  const written = await writing.write({
    kind: 'update',
    table,
    where: await writing.localize(table, action.where),
    assignments,
    outputs: [...reply.outputs, ...writing.handles(table, check, reply.visible)],
    before: reply.compared && [...reply.outputs, ...(await wasVisible(plan, writing))],
    cap: writing.cap,
  });
  await writing.check(table, written.rows, check, 'update');
  const rows = await writing.passing(table, written.rows, reply.visible);
  const shown = new Set(rows);
  const changes = written.before?.flatMap((before, position) => {
    const after = must(written.rows[position], 'an updated row');
    return shown.has(after) && before[reply.outputs.length] !== false ? [changeOf(before, after, reply)] : [];
  });
  return { count: written.count, rows, changes };
}

function changeOf(before: Row, after: Row, { outputs, compared = [] }: Reply): Row {
  const same = (one: unknown, other: unknown): boolean =>
    Array.isArray(one) && Array.isArray(other)
      ? one.length === other.length && one.every((item, index) => same(item, other[index]))
      : Object.is(one, other);
  const names = compared.filter(({ index }) => !same(before[index], after[index])).map(({ name }) => name);
  return [...after.slice(0, outputs.length), ...before.slice(0, outputs.length), names];
}

async function answer({ single, parts }: Reply, outcome: Outcome, { bindings, session }: Writing): Promise<Answer> {
  const answers: Answer[] = [];
  for (const { of, shape } of parts) {
    const rows = outcome[of];
    answers.push(
      rows
        ? await runShape(shape, bindings, session, { row: [outcome.count], rows })
        : { value: null, faults: new Faults() },
    );
  }
  return together(answers, (values) => {
    if (single) return values[0];
    const object = blankObject(parts.map(({ alias }) => alias));
    for (const [index, { alias }] of parts.entries()) object[alias] = values[index];
    return object;
  });
}

const together = (answers: readonly Answer[], make: (values: unknown[]) => unknown): Answer => ({
  value: make(answers.map(({ value }) => value)),
  faults: answers.find(({ faults }) => faults.any)?.faults ?? new Faults(),
});
