import { createHash } from 'node:crypto';
import { must } from '../base/must.ts';
import type { Runtime } from '../gateway/runtime.ts';
import { exampleQueries } from './graphiql-examples.ts';
import { jsonReply, type Reply } from './message.ts';

const SIGN_IN = `# This gateway needs a token. Put it under Headers, below:
#
#   { "Authorization": "Bearer <admin secret or JWT>" }
#
# Then reload the page for the schema and examples of your role.
query {
  __typename
}`;

/**
 * Runs in the browser. The page is the same for everyone, and asks for its examples with the headers that the user
 * saved. Tabs are stored by gateway and role: else the demo's would reappear in the next gateway on the same port.
 */
const START = `(async () => {
  // A tab keeps the offset of an unfinished animation, and would jump from under the pointer when pressed.
  document.head.insertAdjacentHTML('beforeend', '<style>.graphiql-tab { transform: none !important }</style>');
  const endpoint = location.pathname.replace(/\\/$/, '');
  const saved = localStorage.getItem('graphiql:headers');
  let headers = {};
  try { headers = new Headers(JSON.parse(saved) ?? {}); } catch {}
  const { id, queries } = await fetch(endpoint + '/examples', { headers })
    .then((response) => (response.ok ? response.json() : Promise.reject(response.status)))
    .catch((status) => ({ id: 'none', queries: [status === 401 || status === 403 ? ${JSON.stringify(SIGN_IN)} : ''] }));
  const keyOf = (key) => (/:(tabState|query|variables|operationName)$/.test(key) ? key + ':' + id : key);
  const storage = {
    getItem: (key) => localStorage.getItem(keyOf(key)),
    setItem: (key, value) => localStorage.setItem(keyOf(key), value),
    removeItem: (key) => localStorage.removeItem(keyOf(key)),
    get length() { return localStorage.length; },
    clear: () => Object.keys(localStorage).filter((key) => key.startsWith('graphiql:')).forEach((key) => localStorage.removeItem(key)),
  };
  YogaGraphiQL.renderYogaGraphiQL(document.querySelector('#root'), {
    title: 'Sluice',
    logo: '',
    endpoint: location.pathname,
    storage,
    defaultHeaders: saved ?? undefined,
    defaultTabs: queries.map((query) => ({ query, headers: saved })),
    defaultEditorToolsVisibility: id === 'none' && 'headers',
  });
})();`;

let page: Promise<string> | undefined;

/** GraphiQL with its scripts and styles inline, so that it needs no internet. They are megabytes, loaded on demand. */
async function render(): Promise<string> {
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  const html = renderGraphiQL({ title: 'Sluice' });
  const call = must(/YogaGraphiQL\.renderYogaGraphiQL\(\s*window\.document[^;]*;/.exec(html), "GraphiQL's start");
  return html.slice(0, call.index) + START + html.slice(call.index + call[0].length);
}

export async function graphiqlReply(): Promise<Reply> {
  page ??= render();
  // In another site's frame, a hidden Run button could be put under the user's pointer.
  const headers = { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': "frame-ancestors 'none'" };
  return { status: 200, headers, body: await page };
}

/** The tabs that GraphiQL opens on, and an id to store them under. */
export function examplesReply(runtime: Runtime, role: string, tour?: readonly string[]): Reply {
  const { sources, naming } = runtime.config;
  const identity = JSON.stringify([role, naming, Object.keys(sources), tour]);
  const id = createHash('sha256').update(identity).digest('hex').slice(0, 12);
  return jsonReply(200, { id, queries: tour ?? exampleQueries(runtime.schema(role)) });
}
