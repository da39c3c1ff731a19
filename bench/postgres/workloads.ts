/** Scatters the numbers 0, 1, 2… over `range`. */
const spread = (index, range) => (index * 7919) % range;

/** Each contender's document gives the same JSON. The floor is asked by `name`. */
export const READS = [
  {
    name: 'Row by key',
    variables: (index) => ({ id: 1 + spread(index, 3503) }),
    sluice:
      'query ($id: Int!) { track: track_by_pk(track_id: $id) { track_id name composer milliseconds unit_price } }',
    postgraphile: `query ($id: Int!) {
      track(trackId: $id) { track_id: trackId name composer milliseconds unit_price: unitPrice } }`,
  },
  {
    name: '50 rows with an object relation',
    variables: (index) => ({ genre: 1 + spread(index, 25), least: 60_000 + spread(index, 100_000) }),
    sluice: `query ($genre: Int!, $least: Int!) {
      tracks: track(where: {genre_id: {_eq: $genre}, milliseconds: {_gt: $least}}, order_by: {track_id: asc}, limit: 50) {
        track_id name unit_price album { title } } }`,
    postgraphile: `query ($genre: Int!, $least: Int!) {
      tracks(filter: {genreId: {equalTo: $genre}, milliseconds: {greaterThan: $least}}, orderBy: PRIMARY_KEY_ASC, first: 50) {
        track_id: trackId name unit_price: unitPrice album { title } } }`,
  },
  {
    name: 'Four levels, about 400 objects',
    variables: (index) => ({ after: spread(index, 260) }),
    sluice: `query ($after: Int!) {
      artists: artist(where: {artist_id: {_gt: $after}}, order_by: {artist_id: asc}, limit: 15) { name
        albums(order_by: {album_id: asc}) { title tracks(order_by: {track_id: asc}) { name unit_price genre { name } } } } }`,
    postgraphile: `query ($after: Int!) {
      artists(filter: {artistId: {greaterThan: $after}}, orderBy: PRIMARY_KEY_ASC, first: 15) { name
        albums(orderBy: PRIMARY_KEY_ASC) { title tracks(orderBy: PRIMARY_KEY_ASC) { name unit_price: unitPrice genre { name } } } } }`,
  },
  {
    name: '1,000 rows',
    variables: (index) => ({ after: spread(index, 2503) }),
    sluice: `query ($after: Int!) {
      tracks: track(where: {track_id: {_gt: $after}}, order_by: {track_id: asc}, limit: 1000) {
        track_id name composer milliseconds unit_price } }`,
    postgraphile: `query ($after: Int!) {
      tracks(filter: {trackId: {greaterThan: $after}}, orderBy: PRIMARY_KEY_ASC, first: 1000) {
        track_id: trackId name composer milliseconds unit_price: unitPrice } }`,
  },
];

export const UPDATE = {
  name: 'Update with `returning`',
  variables: (index) => ({ id: 1 + spread(index, 2240), quantity: 1 + (index % 9) }),
  sluice: `mutation ($id: Int!, $quantity: Int!) {
    update: update_invoice_line(where: {invoice_line_id: {_eq: $id}}, _set: {quantity: $quantity}) {
      returning { quantity unit_price } } }`,
  postgraphile: `mutation ($id: Int!, $quantity: Int!) {
    update: updateInvoiceLine(input: {invoiceLineId: $id, patch: {quantity: $quantity}}) {
      returning: invoiceLine { quantity unit_price: unitPrice } } }`,
};

/** Every row passes the filters, so the answers stay the same and only the cost of checking shows. */
const upTo = (column) => ({ select: { columns: '*', filter: { [column]: { _lte: { claim: 'most' } } } } });
export const ROLE = {
  claims: { role: 'listener', most: 1_000_000_000 },
  grants: { track: upTo('bytes'), album: upTo('artist_id'), artist: upTo('artist_id'), genre: upTo('genre_id') },
};
