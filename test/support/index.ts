export { cleanUp } from './cleanup.ts';
export { runCli, spawnCli } from './cli.ts';
export { tempDir, writeParquet } from './files.ts';
export { clientOf, memoryLog, startGateway } from './gateway.ts';
export { startHttpProxy, startTcpProxy } from './proxy.ts';
export { createBucket, createDatabase, isFull, startPostgres } from './stores.ts';
