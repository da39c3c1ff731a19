import { readFileSync } from 'node:fs';
import { buildApp } from 'fauxqs';

// It keeps objects in memory, so it takes its one object afresh at each start, before it listens.
const [port, file] = process.argv.slice(2);
const app = buildApp({ logger: false });
await app.inject({ method: 'PUT', url: '/soak' });
const headers = { 'content-type': 'application/octet-stream' };
await app.inject({ method: 'PUT', url: '/soak/visits.csv', headers, payload: readFileSync(file) });
console.log(await app.listen({ host: '127.0.0.1', port: Number(port) }));
