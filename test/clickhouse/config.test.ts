import { expect, test } from 'vitest';
import { checkConfig } from '../../src/config/check.ts';

const house = { url: 'clickhouse://127.0.0.1' };

test.each([
  [{ url: 's3://lake', engine: 'hous' }, /sources\.lake\.engine.*no ClickHouse source "hous".*"house"/],
  [{ url: 's3://lake', engine: 'lake' }, /sources\.lake\.engine.*no ClickHouse source "lake"/],
  [{ url: './data', engine: 'house' }, /sources\.lake\.engine.*local folder/],
  [{ url: 's3://lake', cluster: 'main' }, /sources\.lake\.cluster.*without "engine"/],
  [{ url: 'clickhouse://user:se/cret@127.0.0.1' }, /^(?!.*cret).*sources\.lake\.url.*Percent-encode/],
])('the source %j is refused', (lake, message) => {
  expect(() => checkConfig({ sources: { house, lake } })).toThrow(message);
});
