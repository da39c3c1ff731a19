const SIGN_IN = `# This gateway needs a token. Put it under Headers, below:
#
#   { "Authorization": "Bearer <admin secret or JWT>" }
#
# Then reload the page for the schema and examples of your role.
query {
  __typename
}`;

/** Runs in the browser before GraphiQL's bundle, which replaces both with a pair that throws on a number like 1e300. */
export const PRELUDE = 'const nativeJson = { parse: JSON.parse, stringify: JSON.stringify };';

/** Sends the editors' text as it stands, and shows the answer with every digit. The bundle's own fetcher does neither. */
const FETCHER = String.raw`
  // GraphiQL has checked the text, which may hold comments and trailing commas, but has rounded its numbers.
  const typedVariables = () =>
    __MONACO.editor.getModels().find(({ uri }) => uri.path.endsWith('variables.json')).getValue()
      .replace(/("(?:\\.|[^"\\])*")|\/\/.*|\/\*[^]*?\*\//g, '$1')
      .replace(/("(?:\\.|[^"\\])*")|,(?=\s*[}\]])/g, '$1');
  const keepDigits = (_, value, context) =>
    typeof value === 'number' && context && context.source !== String(value) ? JSON.rawJSON(context.source) : value;
  async function fetcher({ query, variables, operationName }, options) {
    // GraphiQL learns the names a moment after the text changes, and until then gives those of the last text or tab.
    const code = query.replace(/"""[^]*?"""|"(?:\\.|[^"\\])*"|#.*/g, ' ');
    const names = [...code.matchAll(/\b(?:query|mutation|subscription)[\s,]+(?=(\w+))/g)].map((match) => match[1]);
    const body = JSON.stringify({ query, operationName: names.includes(operationName) ? operationName : undefined });
    const headers = new Headers(options?.headers);
    headers.set('content-type', 'application/json');
    const response = await fetch(endpoint, {
      method: 'POST',
      headers,
      body: variables ? body.slice(0, -1) + ',"variables":' + typedVariables() + '}' : body,
    });
    const text = await response.text();
    if (!response.headers.get('content-type')?.includes('json')) {
      return { errors: [{ message: 'HTTP ' + response.status + ': ' + text }] };
    }
    return JSON.parse(text, keepDigits);
  }`;

/**
 * Runs in the browser after the bundle. The page is the same for everyone, and asks for its examples with the headers
 * that the user saved. Tabs are stored by gateway and role: else the demo's would reappear in the next gateway on the
 * same port.
 */
export const START = `(async () => {
  Object.assign(JSON, nativeJson);
  // A tab keeps the offset of an unfinished animation, and would jump from under the pointer when pressed.
  document.head.insertAdjacentHTML('beforeend', '<style>.graphiql-tab { transform: none !important }</style>');
  const endpoint = location.pathname.replace(/\\/$/, '');
  ${FETCHER}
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
    fetcher,
    storage,
    defaultHeaders: saved ?? undefined,
    defaultTabs: queries.map((query) => ({ query, headers: saved })),
    defaultEditorToolsVisibility: id === 'none' && 'headers',
  });
})();`;
