import { isJsonObject } from '../../../types/json.ts';
import { WGS84 } from '../../../types/type.ts';

// GeoJSON of 2008 may name a coordinate system for a collection or a feature. Each geometry is given it, so that it
// meets the column's SRID as any value does, whichever file it is in.

const CODE = /EPSG(?:(?:[:/][\d.]*)?[:/]|".*"code"\W+)(\d{1,6})\b/i;

/** From the text of a `crs` member: `EPSG:3857` however it is spelled, or else the text itself. */
export function crsName(text: string | undefined): string | undefined {
  if (text === undefined || text === 'null') return undefined;
  const srid = /CRS:?84\b/i.test(text) ? WGS84 : CODE.exec(text)?.[1];
  return srid ? `EPSG:${srid}` : (/"name"\W*?"([^"]+)"/.exec(text.replace(/"type"\W*?"name"/, ''))?.[1] ?? text);
}

export const withCrs = (geometry: unknown, name: string | undefined): unknown =>
  name !== undefined && isJsonObject(geometry) && !geometry.crs
    ? { ...geometry, crs: { type: 'name', properties: { name } } }
    : geometry;

/** The SRID that all these geometries of features have, if there is one. */
export function commonSrid(geometries: readonly unknown[]): number | undefined {
  const names = geometries.map((each) => (isJsonObject(each) && each.crs ? JSON.stringify(each.crs) : undefined));
  const usual = `EPSG:${WGS84}`;
  const [name = usual, other] = new Set([...new Set(names)].map((text) => crsName(text) ?? usual));
  return other === undefined && /^EPSG:\d+$/.test(name) ? Number(name.slice('EPSG:'.length)) : undefined;
}
