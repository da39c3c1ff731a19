/** The demo's rows. All are made up, from a fixed seed; the public addresses are those set aside for examples. */

/** Park and Miller's generator: gives a whole number below its argument. */
function seeded(seed: number): (below: number) => number {
  let state = seed;
  return (below) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
}

const cycle = <T>(items: readonly [T, ...T[]], index: number): T => items[index % items.length] ?? items[0];
const fixed = (units: number, scale: number): string =>
  String(units)
    .padStart(scale + 1, '0')
    .replace(new RegExp(`(?=\\d{${scale}}$)`), '.');

export const teams = ['Platform', 'Payments', 'Research'].map((name, index) => ({ id: index + 1, name }));

export const networks = [
  ['10.0.0.0/8', 'company'],
  ['10.1.0.0/16', 'production'],
  ['10.1.2.0/24', 'databases'],
  ['10.2.0.0/16', 'office'],
  ['2001:db8::/32', 'company-v6'],
  ['2001:db8:1::/48', 'production-v6'],
  ['198.51.100.0/24', 'partner'],
].map(([cidr, name], index) => ({ id: index + 1, cidr, name }));

export const sites = [
  ['Harbour', 4.5, 52.25],
  ['Dune', 3.75, 51.5],
  ['Mill', 7.25, 52.5],
  ['Quarry', 8.5, 51.75],
  ['Orchard', 5.5, 49.5],
  ['Lighthouse', 1.5, 54.5],
].map(([name, x, y], index) => ({ id: index + 1, name, location: `POINT(${x} ${y})` }));

const box = (west: number, south: number, east: number, north: number) => ({
  type: 'Polygon',
  coordinates: [
    [
      [west, south],
      [east, south],
      [east, north],
      [west, north],
      [west, south],
    ],
  ],
});

export const regions = [
  { id: 1, name: 'West', area: box(3, 51, 6, 53) },
  { id: 2, name: 'East', area: box(6, 51, 9, 53) },
  { id: 3, name: 'South', area: box(3, 49, 9, 51) },
];

type HostKind = { readonly role: string; readonly prefix: string };
const HOST_KINDS: readonly [HostKind, ...HostKind[]] = [
  { role: 'web', prefix: '10.1.1.' },
  { role: 'database', prefix: '10.1.2.' },
  { role: 'laptop', prefix: '10.2.0.' },
  { role: 'cache', prefix: '2001:db8:1::' },
];
const HOSTS = 24;

const addressOf = (host: number): string => `${cycle(HOST_KINDS, host).prefix}${10 + Math.floor(host / 4)}`;

export function hosts() {
  const random = seeded(7);
  return Array.from({ length: HOSTS }, (_, index) => {
    const { role } = cycle(HOST_KINDS, index);
    return {
      id: index + 1,
      name: `${role}-${Math.floor(index / 4) + 1}`,
      address: addressOf(index),
      role,
      team_id: index % 7 === 6 ? null : 1 + random(teams.length),
      site_id: 1 + (index % 5),
      monthly_cost: fixed(2000 + random(40_000), 2),
      active: index % 9 !== 8,
      tags: ['linux', 'backed-up', 'monitored'].filter(() => random(2) === 0),
      specs: { cores: 2 ** (1 + random(4)), disk: cycle(['ssd', 'hdd'], random(2)) },
      installed: `2023-${String(1 + random(12)).padStart(2, '0')}-${10 + random(18)}`,
    };
  });
}

export function flows() {
  const random = seeded(11);
  return Array.from({ length: 3000 }, (_, index) => {
    const seconds = Math.floor(index * 86.4);
    const at = new Date(Date.UTC(2024, 2, 1, 0, 0, seconds)).toISOString();
    const source = random(HOSTS);
    const outside = `${cycle(['198.51.100.', '203.0.113.'], random(2))}${1 + random(250)}`;
    const inside = addressOf(random(6) * 4 + random(3));
    const bytes = 200 + random(50_000_000);
    return {
      id: index + 1,
      at,
      src: addressOf(source),
      dst: addressOf(source).includes(':') ? `2001:db8:2::${1 + random(9)}` : cycle([outside, inside], random(2)),
      port: cycle([443, 443, 80, 5432, 22, 53], random(6)),
      bytes,
      cost: fixed(Math.ceil(bytes / 1100), 4),
      day: at.slice(0, 10),
    };
  });
}

/** As a spreadsheet would export it, with a value in two of the columns that will not cast. */
export const inventoryImport = [
  ['00420', '10.1.1.10', '4', '1299.00', '2024-01-15', 'rack;linux'],
  ['00421', '10.1.2.10', '2', '8450.50', '2024-01-22', 'rack;storage'],
  ['00587', '10.2.0.11', '12', '949.99', '2024-02-03', 'laptop'],
  ['00588', '2001:DB8:1:0:0:0:0:10', '1', '310.25', '2024-02-10', 'rack;linux;spare'],
  ['01002', '10.2.0.14', 'n/a', '75.00', '2024-02-18', 'cable'],
  ['01003', 'unassigned', '30', '4.10', '2024-03-01', 'cable;spare'],
].map(([asset, address, quantity, price, bought, labels]) => ({ asset, address, quantity, price, bought, labels }));
