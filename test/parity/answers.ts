import { parse } from 'lossless-json';

const MOST_PAGES = 50;

/** What stores are free to differ in, made alike. `parent` is the name of the field that holds this one. */
function settled(value, name?, parent?) {
  if (Array.isArray(value)) return value.map((item) => settled(item, name, parent));
  if (value?.isLosslessNumber) {
    const rounded = /^(stddev|var)/.test(parent) && /float/.test(name);
    return rounded ? Number(Number(value.value).toPrecision(10)) : value.value;
  }
  if (value && typeof value === 'object') {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, settled(item, key, name)]));
  }
  // Of 1.0 and 1.00, either may stand for its group, or be its least.
  if (value && name === 'c_free' && /^(key|min|max)$/.test(parent))
    return value.replace(/(\.\d*?)0*$/, '$1').replace(/\.$/, '');
  return value;
}

/**
 * A gateway's whole answer to a query from `randomQuery`, with every digit, in a form that can be compared between
 * gateways. A connection is walked to its end.
 */
export async function answerOf({ url }, { query, variables, walk }, headers = {}) {
  const pages = [];
  let cursor: string | undefined;
  while (pages.length < MOST_PAGES) {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ query, variables: { ...variables, cursor } }),
    });
    const { data, errors = [] } = parse(await response.text());
    const info = data?.answer?.pageInfo;
    cursor = info?.cursor;
    delete info?.cursor;
    pages.push({ answer: settled(data?.answer), errors: errors.map(({ message }) => message).sort() });
    if (!info?.[walk === 'forward' ? 'hasNextPage' : 'hasPreviousPage']) break;
  }
  return pages;
}
