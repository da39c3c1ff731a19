/** GraphiQL with its scripts and styles inline, so that it needs no internet. They are megabytes, loaded on demand. */
export async function graphiqlPage(): Promise<string> {
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  return renderGraphiQL({ title: 'Sluice' });
}
