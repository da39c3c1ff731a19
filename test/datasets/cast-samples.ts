/** Where the type to cast to differs from the heading in the docs. */
export const TARGETS = { List: '[Int]' };

const ID = '123e4567-e89b-12d3-a456-426614174000';
const POINT = { type: 'Point', coordinates: [1, 2] };
const ONE = { Int: 1, BigInt: '1', Float: 1, Decimal: '1', Boolean: true };
const MIDNIGHT = { Date: '2024-03-01', Timestamp: '2024-03-01T00:00:00', DateTime: '2024-03-01T00:00:00Z' };
const TEN = { Timestamp: '2024-03-01T10:00:00.000456', DateTime: '2024-03-01T10:00:00.000456Z' };
const ENDLESS = { Date: 'infinity', Timestamp: 'infinity', DateTime: 'infinity' };
const shown = (text) => ({ String: text, JSON: text });

/** Text, and what it gives in each type that can read it. */
const READINGS = [
  ['1', ONE],
  [' 007.0 ', { Int: 7, BigInt: '7', Float: 7, Decimal: '7.0' }],
  ['-2.5', { Float: -2.5, Decimal: '-2.5' }],
  ['2147483648', { BigInt: '2147483648', Float: 2147483648, Decimal: '2147483648' }],
  ['9007199254740993', { BigInt: '9007199254740993', Decimal: '9007199254740993', Bytes: '9007199254740993' }],
  ['9223372036854775809', { Decimal: '9223372036854775809' }],
  ['No', { Boolean: false }],
  ['2024-03-01', { Date: MIDNIGHT.Date, Timestamp: MIDNIGHT.Timestamp }],
  ['2024-03-01 10:00:00.000456', { Timestamp: TEN.Timestamp }],
  ['2024-03-01T12:00:00.000456+02:00', { DateTime: TEN.DateTime }],
  ['17:00', { Time: '17:00:00' }],
  [ID.toUpperCase(), { UUID: ID }],
  ['aGk=', { Bytes: 'aGk=' }],
  ['2001:DB8:0::1', { IPAddress: '2001:db8::1' }],
  ['POINT(1 2)', { Geometry: POINT }],
  ['SRID=3857;POINT(1 2)', {}],
  ['[1, "2", null]', { List: [1, 2, null] }],
  ['[1.5]', {}],
];

const asJson = (text) => {
  try {
    return { JSON: JSON.parse(text) };
  } catch {
    return {};
  }
};

/** By source type: Postgres's name for it, and values with what they become. Any type left out rejects the value. */
export const SAMPLES = {
  String: [
    'text',
    [
      ...READINGS.map(([text, to]) => [text, { String: text, ...asJson(text), ...to }]),
      ['', { String: '', Bytes: '' }],
    ],
  ],
  Int: [
    'int',
    [
      ['1', { ...ONE, String: '1', JSON: 1 }],
      [
        '-2147483648',
        {
          String: '-2147483648',
          Int: -(2 ** 31),
          BigInt: '-2147483648',
          Float: -(2 ** 31),
          Decimal: '-2147483648',
          JSON: -(2 ** 31),
        },
      ],
    ],
  ],
  BigInt: [
    'bigint',
    [
      ['1', { ...ONE, String: '1', JSON: 1 }],
      // The test's own JSON.parse rounds the JSON number.
      [
        '9007199254740993',
        { String: '9007199254740993', BigInt: '9007199254740993', Decimal: '9007199254740993', JSON: 2 ** 53 },
      ],
    ],
  ],
  Float: [
    'float8',
    [
      ['1', { ...ONE, String: '1', JSON: 1 }],
      ['0.1', { String: '0.1', Float: 0.1, Decimal: '0.1', JSON: 0.1 }],
      [
        '1152921504606846976',
        {
          String: '1152921504606847000',
          BigInt: '1152921504606846976',
          Float: 2 ** 60,
          Decimal: '1152921504606847000',
          JSON: 2 ** 60,
        },
      ],
      ['NaN', { String: 'NaN', Float: 'NaN', Decimal: 'NaN' }],
    ],
  ],
  Decimal: [
    'numeric',
    [
      ['1.00', { ...ONE, Decimal: '1.00', String: '1.00', JSON: 1 }],
      ['0.10', { String: '0.10', Float: 0.1, Decimal: '0.10', JSON: 0.1 }],
      ['0.10000000000000000001', { String: '0.10000000000000000001', Decimal: '0.10000000000000000001', JSON: 0.1 }],
      ['NaN', { String: 'NaN', Float: 'NaN', Decimal: 'NaN' }],
    ],
  ],
  Boolean: [
    'boolean',
    [
      ['true', { ...ONE, String: 'true', JSON: true }],
      ['false', { String: 'false', Int: 0, BigInt: '0', Float: 0, Decimal: '0', Boolean: false, JSON: false }],
    ],
  ],
  Date: [
    'date',
    [
      ['2024-03-01', { ...MIDNIGHT, ...shown(MIDNIGHT.Date) }],
      ['infinity', { ...ENDLESS, ...shown('infinity') }],
      ['300000-01-01', { Date: '300000-01-01', ...shown('300000-01-01') }],
    ],
  ],
  Time: ['time', [['17:00:00.5', { Time: '17:00:00.5', ...shown('17:00:00.5') }]]],
  Timestamp: [
    'timestamp',
    [
      [MIDNIGHT.Timestamp, { ...MIDNIGHT, ...shown(MIDNIGHT.Timestamp) }],
      [TEN.Timestamp, { ...TEN, ...shown(TEN.Timestamp) }],
    ],
  ],
  DateTime: [
    'timestamptz',
    [
      ['2024-03-01 02:00+02', { ...MIDNIGHT, ...shown(MIDNIGHT.DateTime) }],
      [TEN.DateTime, { ...TEN, ...shown(TEN.DateTime) }],
    ],
  ],
  UUID: ['uuid', [[ID, { UUID: ID, ...shown(ID) }]]],
  Bytes: ['bytea', [['hi', { Bytes: 'aGk=', ...shown('aGk=') }]]],
  IPAddress: ['inet', [['198.51.100.7/24', { IPAddress: '198.51.100.7/24', ...shown('198.51.100.7/24') }]]],
  Geometry: [
    'text',
    [
      ['POINT(1 2)', { String: 'POINT(1 2)', Geometry: POINT, JSON: POINT }],
      ['POINT M (1 2 3)', { String: 'POINT M (1 2 3)', Geometry: POINT }],
    ],
  ],
  JSON: [
    'jsonb',
    [
      ...READINGS.map(([text, { List: _, ...to }]) => [JSON.stringify(text), { ...shown(text), ...to }]),
      ['1', { ...ONE, String: '1', JSON: 1 }],
      ['[1,2]', { String: '[1,2]', JSON: [1, 2], List: [1, 2] }],
      [JSON.stringify(POINT), { String: JSON.stringify(POINT), JSON: POINT, Geometry: POINT }],
    ],
  ],
  List: [
    'text[]',
    [
      ['{1,NULL}', { String: '["1",null]', JSON: ['1', null], List: [1, null] }],
      ['{1,x}', { String: '["1","x"]', JSON: ['1', 'x'] }],
    ],
  ],
};
