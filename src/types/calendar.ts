// The proleptic Gregorian calendar, with a year 0. Years here start in March, so that a leap day comes last.

const DAYS_IN_400_YEARS = 146_097;
const DAYS_BEFORE_1970 = 719_468;

const daysBeforeYear = (year: number): number =>
  year * 365 + Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400);

const daysBeforeMonth = (sinceMarch: number): number => Math.floor((153 * sinceMarch + 2) / 5);

/** Days since 1970-01-01. */
export const dayNumber = (year: number, month: number, day: number): number =>
  daysBeforeYear(month > 2 ? year : year - 1) + daysBeforeMonth((month + 9) % 12) + day - 1 - DAYS_BEFORE_1970;

export const daysInMonth = (year: number, month: number): number =>
  month === 12 ? 31 : dayNumber(year, month + 1, 1) - dayNumber(year, month, 1);

export const twoDigits = (number: number): string => (number < 10 ? `0${number}` : `${number}`);

export function printDay(days: number): string {
  const count = days + DAYS_BEFORE_1970;
  let year = Math.floor((count * 400) / DAYS_IN_400_YEARS) + 1;
  while (daysBeforeYear(year) > count) year--;
  const dayOfYear = count - daysBeforeYear(year);
  const sinceMarch = Math.floor((5 * dayOfYear + 2) / 153);
  const month = ((sinceMarch + 2) % 12) + 1;
  if (month <= 2) year++;
  const day = dayOfYear - daysBeforeMonth(sinceMarch) + 1;
  return `${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}-${twoDigits(month)}-${twoDigits(day)}`;
}
