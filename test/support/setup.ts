import { afterAll } from 'vitest';
import { releaseAll } from './cleanup.ts';

afterAll(releaseAll);
