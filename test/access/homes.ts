import { placements, serve } from '../read/placements.ts';
import { AUTH } from './callers.ts';

/** Ways to serve a fixture's tables to some roles. */
export const homes = placements.map((placement) => ({
  name: placement.name,
  serve: (fixture, roles) => serve(fixture, placement, { auth: AUTH, roles }),
}));
