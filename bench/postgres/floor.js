// The least that Node can do: hand-written SQL behind bare node:http, with no GraphQL, checks or limits.
import { createServer } from 'node:http';
import pg from 'pg';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
const run = async (name, text, values) => (await pool.query({ name, text, values, rowMode: 'array' })).rows;

const TRACK = 'select track_id, name, composer, milliseconds, unit_price from track';
const track = ([track_id, name, composer, milliseconds, unit_price]) => ({
  track_id,
  name,
  composer,
  milliseconds,
  unit_price,
});

async function nested({ after }) {
  const artists = new Map();
  const albums = new Map();
  const first = 'select artist_id, name from artist where artist_id > $1 order by 1 limit 15';
  for (const [id, name] of await run('artists', first, [after])) artists.set(id, { name, albums: [] });
  const second = 'select album_id, artist_id, title from album where artist_id = any($1) order by 1';
  for (const [id, artist, title] of await run('albums', second, [[...artists.keys()]])) {
    albums.set(id, { title, tracks: [] });
    artists.get(artist).albums.push(albums.get(id));
  }
  const third = `select album_id, t.name, unit_price, g.name from track t left join genre g using (genre_id)
    where album_id = any($1) order by track_id`;
  for (const [album, name, unit_price, genre] of await run('tracks', third, [[...albums.keys()]])) {
    albums.get(album).tracks.push({ name, unit_price, genre: { name: genre } });
  }
  return { artists: [...artists.values()] };
}

async function filtered({ genre, least }) {
  const text = `select track_id, name, unit_price, title from track left join album using (album_id)
    where genre_id = $1 and milliseconds > $2 order by 1 limit 50`;
  const rows = await run('filtered', text, [genre, least]);
  return {
    tracks: rows.map(([track_id, name, unit_price, title]) => ({ track_id, name, unit_price, album: { title } })),
  };
}

async function update({ id, quantity }) {
  const text = 'update invoice_line set quantity = $2 where invoice_line_id = $1 returning quantity, unit_price';
  const rows = await run('update', text, [id, quantity]);
  return { update: { returning: rows.map(([quantity, unit_price]) => ({ quantity, unit_price })) } };
}

const ANSWERS = {
  'Row by key': async ({ id }) => ({ track: track((await run('key', `${TRACK} where track_id = $1`, [id]))[0]) }),
  '50 rows with an object relation': filtered,
  'Four levels, about 400 objects': nested,
  '1,000 rows': async ({ after }) => ({
    tracks: (await run('page', `${TRACK} where track_id > $1 order by 1 limit 1000`, [after])).map(track),
  }),
  'Update with `returning`': update,
};

const server = createServer((request, response) => {
  let body = '';
  request.on('data', (chunk) => {
    body += chunk;
  });
  request.on('end', async () => {
    const { query, variables } = JSON.parse(body);
    const text = JSON.stringify({ data: await ANSWERS[query](variables) });
    response
      .writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(text) })
      .end(text);
  });
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/graphql`));
