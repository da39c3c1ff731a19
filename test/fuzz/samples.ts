const lines = (text) => text.trim().split(/\s*\n\s*/);
const words = (text) => text.trim().split(/\s+/);

export const TYPES = lines(`
  Int
  decimal(12, 4)
  [[BigInt]]
  Geometry(4326)
  geography
  {x: Float, "a \\"b\\"": [Date], y: {z: JSON}}
  Map(String, Decimal(38,0))
  Enum(size: S, M, "on hold", "")`);

const INSTANTS = words(`2024-02-29T23:59:59.999999 0001-01-01T00:00 -0043-03-15T12:00:00.5 1582-10-10T10:00:00
  0000-12-31T23:30:00 -4713-11-24T00:00:00 +294246-12-31T23:59:59`);

/** Valid texts, by type. */
export const SAMPLES = {
  Int: words('0 -17 +2147483647 -2147483648'),
  BigInt: words('0 -0017 9007199254740993 9223372036854775807 -9223372036854775808'),
  Float: words('0 -0.5 2.5e-9 1.7976931348623157e308 5e-324 .5 NaN -Infinity'),
  Decimal: words('0 -0.00 12.50 +.5 5. 007.10 1.5e3 -25E-4 98765432109876543210.0123456789 NaN -inf'),
  Boolean: words('true FALSE'),
  String: ['', "it's a \\ % _ é 😀"],
  Date: words('2024-02-29 1900-02-28 0000-02-29 -0043-03-15 -4713-11-24 5874897-12-31 infinity'),
  Time: words('17:00 00:00:00 23:59:59.999999 09:30:00.500 24:00:00'),
  Timestamp: [...INSTANTS, '2024-03-01 10:00:00', '2024-03-01', '-infinity'],
  DateTime: [
    ...INSTANTS.map((text) => `${text}Z`),
    ...words('2024-01-01T00:30:00+05:45 0001-01-01T00:00:00+0100 2024-12-31T23:00-08 1900-01-01T00:00:00+00:19:32'),
  ],
  UUID: words('123e4567-e89b-12d3-a456-426614174000 A0EEBC999C0B4EF8BB6D6BB9BD380A11'),
  Bytes: words('aGk= AA== AAECAwQFBgcICQoL /+8='),
  IPAddress: words(`192.0.2.1 10.0.0.0/8 198.51.100.7/24 0.0.0.0/0 255.255.255.255/32 :: ::1 ::/0 1:: 2001:DB8::1/64
    1:2:3:4:5:6:7:8 0:0:1:0:0:0:1:0 1:0:0:2:0:0:0:3 1:2:3:4:5:6:7:: ::2:3:4:5:6:7:8 0000:00ab::0/128 ::ffff:192.0.2.9/120
    ::192.0.2.9 ::0.0.0.1 ::0.0.1.0 1:2:3:4:5:6:1.2.3.4 64:ff9b::10.0.0.1`),
  JSON: lines(String.raw`
    {"a": [1, 2.50, -0, 1e21, 9007199254740993], "bb": {"c": null, "": true}}
    ["1.0", "\\", "\" 1.0", "\u00e9\ud83d\ude00", 0.1E-7, {"__proto__": 1.0}]
    {"10": 1, "9": 2, "é": 3, "9": 12345678901234567890.10}
    -123456789012345.678`),
  Geometry: lines(`
    POINT(13.4 52.5)
    SRID=3857;POINT Z (1 -2e3 .5)
    POINT ZM (1 2 3 4)
    LINESTRING M (0 0 1, 1 1 2)
    POLYGON((0 0, 4 0, 4 4, 0 0), (1 1, 2 1, 2 2, 1 1))
    MULTIPOINT(1 2, (3 4), EMPTY)
    MULTILINESTRING((0 0, 1 1), EMPTY)
    MULTIPOLYGON(((0 0, 1 0, 1 1, 0 0)), EMPTY)
    GEOMETRYCOLLECTION(POINT EMPTY, GEOMETRYCOLLECTION(LINESTRING(0 0, 1 1)))
    {"type": "Point", "coordinates": [1, 2.50, 3], "crs": {"type": "name", "properties": {"name": "EPSG:3857"}}}
    {"type": "MultiPolygon", "coordinates": [[[[0, 0], [1, 0], [1, 1], [0, 0]]], []]}
    {"type": "GeometryCollection", "geometries": [{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}]}
    0101000020e6100000000000000000f03f0000000000000040
    00000000070000000100000000020000000200000000000000000000000000000000bff00000000000004000000000000000`),
};
