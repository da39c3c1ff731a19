import { createDatabase, startGateway, tempDir } from '../support/index.ts';

/** Synthetic data. */
export const SHOP = `
  create table customer (id int primary key, name text not null, country text, tags text[], credit numeric(8,2));
  insert into customer values
    (1, 'Ada', 'UK', '{new,vip}', 10.50), (2, 'Bo', 'SE', '{}', null), (3, 'Cy', null, null, 0), (4, 'Di', 'UK', '{vip,NULL}', 7);
  create table invoice (id int primary key, customer_id int references customer, total text, note text);
  insert into invoice values (10, 1, '12.50', 'a|b'), (11, 1, '3', ''), (12, 2, '0.25', null), (13, 4, '100', 'c');
`;

const FILES = {
  'visits.csv': 'id,customer_id,page\n1,1,home\n2,1,cart\n3,3,home\n4,,home\n',
};

const RESULT =
  'table { name kind key columns { name type nullable } } row_count preview(limit: 100) rejects { column count examples }';

/** Adds `make`, which runs one dataset mutation, and `refusal`, which gives a document's only error. */
export function withDatasets(gateway) {
  const make = async (field, selection = RESULT) =>
    (await gateway.data(`mutation { made: ${field} { ${selection} } }`)).made;
  const refusal = async (document, variables?, headers?) => {
    const { errors } = await gateway.request(document, variables, headers);
    if (errors?.length !== 1) throw new Error(`Expected one error, and got ${JSON.stringify(errors)}`);
    return { ...errors[0].extensions, message: errors[0].message };
  };
  return { ...gateway, make, refusal, refuse: (field) => refusal(`mutation { ${field} { row_count } }`) };
}

/** A gateway on a database `db` and a folder `lake`. `start` opens another on the same data folder. */
export async function startShop({
  sql = SHOP,
  files = FILES,
  db: dbSettings = {},
  lake: lakeSettings = {},
  ...rest
} = {}) {
  const [db, lake, dataDir] = [await createDatabase(sql), tempDir(files), tempDir()];
  const sources = { db: { url: db.url, ...dbSettings }, lake: { url: lake, refresh: 0, ...lakeSettings } };
  const config = { sources, ...rest };
  const start = async (changes = {}, options = { dataDir }) =>
    withDatasets(await startGateway({ ...config, ...changes }, options));
  return { ...(await start()), db, lake, config, start };
}

export const typesOf = ({ table }) => Object.fromEntries(table.columns.map(({ name, type }) => [name, type]));
