/**
 * The kinds of column that random tables have. `values` fill cells, in the form that a client would send them.
 * `strangers` are further operands, which the column could not hold or which lie just beside its values.
 */

const words = (text) => text.trim().split(/\s+/);
const nines = (count) => '9'.repeat(count);

const ORDERED = words('_eq _neq _gt _gte _lt _lte _in _nin');
const TEXT = words('_like _nlike _ilike _nilike _regex _nregex _iregex _niregex');
const CONTAINMENT = words('_contains _contained_in');

const ordered = (scalar, sql, values, more = {}) => ({
  scalar,
  sql,
  values,
  operators: ORDERED,
  ordered: true,
  ...more,
});
const number = (scalar, sql, values, strangers = []) => ordered(scalar, sql, values, { numeric: true, strangers });
const listOf = (item, values, strangers = []) => ({
  sql: item.sql.replace(/( collate .*)?$/, '[]$&'),
  item,
  values,
  strangers,
  operators: ['_eq', '_neq', ...CONTAINMENT],
});

const BESIDE = [
  ...words('0.00001 -0.00001 1.5 1.49999999999999999999 1.50000000000000000001 -2.255'),
  nines(60),
  `-${nines(60)}`,
];

export const MOODS = words('sad ok happy angry');

const int = number('Int', 'int', [0, 1, 2, 3, 5, -1, -7, 100, 2147483647, -2147483648], [4, 2147483646]);
const money = number('Decimal', 'numeric(8,2)', words('0 1 1.5 2 3 -2.25 0.01 -0.01 999999.99 -999999.99'), BESIDE);
// This collation sorts by code point, as files do, and knows the case of every letter.
const text = ordered(
  'String',
  'text collate pg_c_utf8',
  [
    ...words(`a A ab Ab b é É ß straße Ωμέγα 日本 😀 ～ a%b a_b a\\b it's "q" NULL 007`),
    '',
    ' ',
    'a b',
    'a\nb',
    '\ufeffa',
    'more than twelve bytes',
  ],
  { operators: [...ORDERED, ...TEXT] },
);

export const KINDS = {
  int,
  big: number(
    'BigInt',
    'bigint',
    words('0 1 2 3 -1 9007199254740992 9007199254740993 9223372036854775807 -9223372036854775808'),
  ),
  // Sums of these are exact, so they do not depend on the order of rows.
  float: number('Float', 'float8', [0, 1, 0.5, -0.25, 1.5, 1024, -3, 0.125], [0.1, 1e300]),
  odd_float: number('Float', 'float8', [0, 1, -2.5, 8, 'NaN', 'Infinity', '-Infinity'], [1e308]),
  money,
  rate: number(
    'Decimal',
    'numeric(18,9)',
    words('0 1 1.5 0.000000001 -0.333333333 999999999.999999999 -999999999.999999999'),
    BESIDE,
  ),
  share: number('Decimal', 'numeric(4,4)', words('0 0.5 0.9999 -0.9999 0.0001'), [
    ...BESIDE,
    '1',
    '-1',
    '0.99995',
    '-0.99995',
  ]),
  full: number(
    'Decimal',
    'numeric(38,10)',
    ['0', '1', '2', '1.5', '-2.25', '0.0000000001', `${nines(28)}.${nines(10)}`, `${nines(28)}.5`, `-${nines(28)}`],
    BESIDE,
  ),
  wide: number(
    'Decimal',
    'numeric(50,3)',
    ['0', '1', '1.5', '-2.25', '10', '-10', '0.001', nines(47), `-${nines(46)}.5`],
    BESIDE,
  ),
  free: {
    ...number(
      'Decimal',
      'numeric',
      ['0', '0.00', '1', '1.0', '1.00', '1.5', '-1.5', '-1.55', '2', '10', `0.${'0'.repeat(44)}7`, `-${nines(41)}`],
      BESIDE,
    ),
    // No fixed scale holds this one, so a store cannot show the others with more zeros than they have.
    always: `${nines(45)}.5`,
  },
  flag: ordered('Boolean', 'boolean', [true, false]),
  text,
  day: ordered(
    'Date',
    'date',
    words(
      '2024-02-29 2024-03-01 1970-01-01 1969-12-31 1582-10-10 0001-01-01 -0043-03-15 9999-12-31 infinity -infinity',
    ),
  ),
  clock: ordered('Time', 'time', words('00:00:00 17:00:00 17:00:00.000001 09:30:00.5 23:59:59.999999 24:00:00')),
  stamp: ordered(
    'Timestamp',
    'timestamp',
    words(
      '2024-03-01T10:00:00 2024-03-01T10:00:00.000456 1969-12-31T23:59:59.999999 1600-01-01T00:00:00 -0043-03-15T12:00:00 infinity',
    ),
  ),
  instant: ordered(
    'DateTime',
    'timestamptz',
    words(
      '2024-03-01T10:00:00Z 2024-03-01T12:00:00+02:00 2024-03-01T10:00:00.5Z 1500-03-01T00:00:00Z -0043-03-15T12:00:00Z 9999-12-31T23:59:59Z -infinity',
    ),
  ),
  uuid: ordered('UUID', 'uuid', [
    ...words('0 7 8 f').map((digit) => `${digit.repeat(8)}-0000-4000-8000-00000000000${digit}`),
    'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11',
  ]),
  bytes: ordered('Bytes', 'bytea', [
    '',
    'AA==',
    'AAA=',
    'fw==',
    'gA==',
    '/w==',
    'XHgwMA==',
    'AAECAwQFBgcICQoLDA0ODw==',
  ]),
  mood: ordered(undefined, 'mood', MOODS, { enum: true }),
  address: ordered(
    'IPAddress',
    'inet',
    words(`10.0.0.1 10.1.2.3 10.1.2.3/16 10.1.2.200/25 10.1.2.0/24 10.1.0.0/16 10.0.0.0/8 10.0.0.0/7 9.255.255.255 192.0.2.9 0.0.0.0/0
      255.255.255.255 :: ::/0 ::1 ::ffff:10.1.2.3 2001:db8::1 2001:DB8::/32 2001:db8:0:1::5/64 2001:db8::/33 a00::/8`),
    {
      operators: [...ORDERED, ...words('_in_network _in_networks _contains _overlaps _family')],
      strangers: words('10.1.2.128/25 11.0.0.0/8 2000::/3'),
    },
  ),
  json: {
    scalar: 'JSON',
    sql: 'jsonb',
    json: true,
    values: [
      ...words(
        '1 1.0 "a" true [] {} [1,2] [2,1,1.00] ["a","b"] [[1,2],3] [{"a":1,"b":2}] [null] {"a":1} {"a":1.0} {"a":null} {"a":"a"}',
      ),
      ...words(
        '{"b":2,"a":1} {"a":{"b":[1,2]}} {"a":[1]} {"a":9007199254740993} {"a":9007199254740992} {"a":1e21} {"a":0.0000001}',
      ),
    ],
    strangers: words(
      '[1] [[1]] ["a"] [{"a":1}] {"a":{}} {"a":{"b":[2]}} {"a":{"b":2}} 2 [1,2,3,"a",null] {"a":1,"b":2,"c":3}',
    ),
    operators: [...words('_eq _neq _in _nin _has_key _has_keys_any _has_keys_all'), ...CONTAINMENT],
  },
  ints: listOf(int, [[], [1], [1, 2], [2, 1], [1, 1], [1, null], [null], [1, 2, 3]]),
  texts: listOf(text, [[], [''], ['a'], ['a', 'b'], ['NULL', null], ['é', '"q"', 'a\\b', '{,}']]),
  moneys: listOf(money, [[], ['1'], ['1.5', '2'], ['0.01', null]], [['1.500'], ['1.501'], ['1', '1.499', '2', '1.5']]),
};

export const LIKE_PATTERNS = [
  ...words('% _ __ a% %b %a% A_ a_b a\\%b a\\_b a\\\\b %\\\\% é É% STRAßE ωμ% _本 %\\a%'),
  '',
];

export const REGEX_PATTERNS = [
  ...words(
    'a ^a b$ ^b ^a.b$ ^.$ ^[a-b]+$ [^a] é|ß ^\\w+$ \\W \\d{3} \\s ^[[:alpha:]]+$ [\\w%]{3} a\\\\b \\u00e9 \\yb a\\M (a|A)b? ΩΜ',
  ),
  '',
];

export const JSON_KEYS = words('a b c 1 __proto__ length');
