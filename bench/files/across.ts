import { deepStrictEqual } from 'node:assert';
import { inTurns, printTable, verdict } from '../support/figures.ts';
import { HOSTS, leaves, ROWS } from './data.ts';
import { settle } from './warm.ts';

/** A relation into the other store, against the two statements that it needs, sent one after the other. */
export async function measureAcross(sluice, duck, db, path) {
  const fromFile = async (text, values) => (await duck.runAndReadAll(text, values)).getRowsJson();
  const fromPostgres = async (name, text, values) => (await db.query({ name, text, values, rowMode: 'array' })).rows;
  const cases = [
    {
      name: '1,000 flows in a file, each with its host in Postgres',
      start: (round) => (round * 104_729) % (ROWS - 1000),
      graphql: `query ($start: Int!, $end: Int!) {
        flows(where: {id: {_gte: $start, _lt: $end}}, order_by: {id: asc}) { id host { name } } }`,
      async direct(start) {
        const text = `select id, host_id from '${path}' where id >= $1 and id < $2 order by id`;
        const flows = await fromFile(text, [start, start + 1000]);
        const ids = flows.map(([, host]) => host);
        const hosts = await fromPostgres('names', 'select id, name from hosts where id = any($1)', [ids]);
        return [flows, hosts];
      },
      joined: ([flows, hosts]) => flows.map(([id, host]) => [id, new Map(hosts).get(host)]),
    },
    {
      name: '1,000 hosts in Postgres, each with the count and cost of its flows in a file',
      start: (round) => (round * 7919) % (HOSTS - 1000),
      graphql: `query ($start: Int!, $end: Int!) {
        hosts(where: {id: {_gte: $start, _lt: $end}}, order_by: {id: asc}) {
          name flows_aggregate { aggregate { count sum { cost } } } } }`,
      async direct(start) {
        const text = 'select id, name from hosts where id >= $1 and id < $2 order by id';
        const hosts = await fromPostgres('range', text, [start, start + 1000]);
        const sums = `select host_id, count(*), sum(cost) from '${path}'
          where host_id in (select unnest(from_json($1, '["INTEGER"]'))) group by 1`;
        return [hosts, await fromFile(sums, [JSON.stringify(hosts.map(([id]) => id))])];
      },
      joined: ([hosts, sums]) => hosts.map(([id, name]) => [name, sums.find(([host]) => host === id).slice(1)]),
    },
  ];
  const rows = [];
  for (const { name, start, graphql, direct, joined } of cases) {
    const variables = (round) => ({ start: start(round), end: start(round) + 1000 });
    for (const round of [0, 1, 2]) {
      deepStrictEqual(leaves(await sluice.data(graphql, variables(round))), leaves(joined(await direct(start(round)))));
    }
    await settle(sluice);
    const contenders = {
      sluice: (round) => sluice.send(graphql, variables(round)),
      alone: (round) => direct(start(round)),
    };
    const ms = await inTurns(contenders, 61);
    rows.push({
      Query: name,
      Sluice: ms.sluice,
      'The two statements': ms.alone,
      'At most': `1.5 × the statements + 2: ${verdict(ms.sluice <= ms.alone * 1.5 + 2)}`,
    });
  }
  printTable('Across stores: milliseconds', rows);
}
