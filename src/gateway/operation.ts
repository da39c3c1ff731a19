import type { FieldNode, GraphQLObjectType, OperationDefinitionNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import { invalid } from '../base/errors.ts';
import type { Table } from '../catalog/table.ts';
import type { Fields } from '../plan/inputs.ts';
import { startPlanning, type View } from '../plan/planning.ts';
import { planRoot, type Root } from '../plan/root.ts';
import { type Fragments, type Selected, selectFields } from '../plan/selection.ts';
import type { FieldPlan } from '../plan/shape.ts';
import { tablesOf } from '../plan/tables.ts';
import { outlineOf, type VariableDefinition, variableDefinitions } from '../plan/variables.ts';
import { planWrites, tablesRead, type WritePlan, type WriteRoots } from '../plan/write/mutation.ts';
import type { BuiltSchema } from '../schema/build.ts';
import { InputWeight } from './input-weight.ts';

/** One role's schema, what its fields of `Query` read, and what those of `Mutation` write. */
export interface Surface {
  readonly view: View;
  readonly built: BuiltSchema;
  readonly reads: ReadonlyMap<string, Root>;
  readonly writes: WriteRoots;
}

export interface PlannedField {
  readonly alias: string;
  readonly nodes: readonly FieldNode[];
  readonly plan: FieldPlan;
  readonly nullable: boolean;
}

export interface OperationPlan {
  /** The response's keys, in order. */
  readonly aliases: readonly string[];
  readonly planned: readonly PlannedField[];
  readonly writes: readonly WritePlan[];
  /** Fields with resolvers of their own: introspection, the catalogue and mutations that write no rows. */
  readonly others: readonly Selected[];
  readonly tables: readonly Table[];
}

const PLANS_KEPT = 32;
const UNSHARED = Symbol('the plan depends on the values');

/** A valid operation, and the plans made for it so far. */
export class Operation {
  readonly variables: readonly VariableDefinition[];
  readonly weight: InputWeight;
  readonly #rootType: GraphQLObjectType;
  readonly #plans = new LRUCache<string, OperationPlan | typeof UNSHARED>({ max: PLANS_KEPT });

  constructor(
    readonly node: OperationDefinitionNode,
    readonly fragments: Fragments,
    readonly surface: Surface,
  ) {
    const rootType = surface.built.schema.getRootType(node.operation);
    if (!rootType) throw invalid(`This schema has no ${node.operation}s. Send a query.`);
    this.#rootType = rootType;
    this.weight = new InputWeight(node, fragments);
    this.variables = variableDefinitions(surface.built.schema, node);
  }

  /** A plan, and the values for its slots. A cached plan holds no variable's value and no claim. */
  plan(variables: Fields): { plan: OperationPlan; values: readonly unknown[] } {
    const outline = this.node.operation === 'query' ? outlineOf(this.variables, variables) : undefined;
    if (outline) {
      let plan = this.#plans.get(outline.signature);
      if (!plan) {
        plan = this.#tryToShare(outline.variables);
        this.#plans.set(outline.signature, plan);
      }
      if (plan !== UNSHARED) return { plan, values: outline.values };
    }
    return { plan: this.#make(variables), values: [] };
  }

  #tryToShare(blanks: Fields): OperationPlan | typeof UNSHARED {
    try {
      return this.#make(blanks);
    } catch {
      // Either the plan needs a value or the request is wrong. Planning with the real values tells which.
      return UNSHARED;
    }
  }

  #make(variables: Fields): OperationPlan {
    const { view, reads } = this.surface;
    const fields = selectFields(this.#rootType, this.node.selectionSet.selections, this.fragments, variables);
    const writes = this.node.operation === 'mutation' ? planWrites(fields, this.surface.writes, view, variables) : [];
    const planned: PlannedField[] = [];
    const others: Selected[] = [];
    for (const field of fields) {
      if (writes.length > 0 && this.surface.writes.has(field.name)) continue;
      const root = this.node.operation === 'query' ? reads.get(field.name) : undefined;
      if (!root) others.push(field);
      else {
        const plan = planRoot(root, field, startPlanning(view));
        planned.push({ alias: field.alias, nodes: field.nodes, plan, nullable: root.kind === 'by_pk' });
      }
    }
    const tables = [...new Set([...planned.flatMap(({ plan }) => tablesOf(plan)), ...writes.flatMap(tablesRead)])];
    return { aliases: fields.map(({ alias }) => alias), planned, writes, others, tables };
  }
}
