import { CellError } from './cell-error.js';
import type { CsvSettings } from './settings.js';

type Order = NonNullable<CsvSettings['dateOrder']>;

const DAY_MS = 86_400_000;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME =
  /(?:T|,?\s+|(?<=[a-z]\d{4}|\/\d{4}):)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*(?:Z|(?:UTC|GMT)?(?:([-+])(\d\d|\d(?!\d)):?(\d\d)?(?: [a-z]{3,5}| \([a-z ]+\))?)?)$/i;
const COMPACT = /^(\d{8})T(\d\d)(\d\d)(\d\d)/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
const YEAR_FIRST = /^(\d{4}|[-+]\d{6})([-/.]) ?(\d\d?)\2 ?(\d\d?)\.?$/;
const UNSPACED = /^(\d{4})()(\d\d)(\d\d)$/;
const EAST_ASIAN = /^(\d{4})([年년]) ?(\d\d?)[月월] ?(\d\d?)[日일]$/;
const YEAR_UNSURE = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
const DAY_AND_NAME = /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?<month>[a-z]{3,9})[.,]?[-/ ]?(?<year>\d{4}|\d\d)$/i;
const NAME_AND_DAY = /^(?<month>[a-z]{3,9})\.?[-/ ](?<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?<year>\d{4}|\d\d)$/i;
const YEAR_AND_NAME = /^(?<year>\d{4})[-/ ](?<month>[a-z]{3,9})[-/ ](?<day>\d\d?)$/i;

/** A date in a common spelling, with any time of day. With no zone it is in UTC, so that every container agrees. */
export function parseDate(text: string, order: Order | undefined): Date {
  const time = text.length > 10 && text.length < 64 ? TIME.exec(text) : null;
  const day = parseDay(time ? text.slice(0, time.index) : text, order);
  const date = new Date(day + (time ? timeOfDay(time) : 0));
  if (!Number.isNaN(date.getTime())) return date;
  if (COMPACT.test(text)) return parseDate(text.replace(COMPACT, '$1 $2:$3:$4'), order);
  throw new CellError(`is not a date${order ? ` in the order ${order}` : ''}.`);
}

/** NaN if there is no such day. */
function parseDay(text: string, order: Order | undefined): number {
  const plain = YEAR_FIRST.exec(text) ?? UNSPACED.exec(text) ?? EAST_ASIAN.exec(text);
  if (plain) return dayOf(plain[1], plain[3], plain[4]);
  const unsure = YEAR_UNSURE.exec(text);
  if (unsure) return chooseDay(unsure[1], unsure[3], unsure[4], order);
  const dated = text.replace(WEEKDAY, '');
  const named = (DAY_AND_NAME.exec(dated) ?? NAME_AND_DAY.exec(dated) ?? YEAR_AND_NAME.exec(dated))?.groups;
  if (!named) return Number.NaN;
  const month = MONTHS.findIndex((name) => name.startsWith(named.month.toLowerCase())) + 1;
  return dayOf(named.year, String(month), named.day);
}

function chooseDay(first: string, second: string, third: string, order: Order | undefined): number {
  const days = {
    dmy: dayOf(third, second, first),
    mdy: dayOf(third, first, second),
    ymd: first.length === 2 && third.length === 2 ? dayOf(first, second, third) : Number.NaN,
  };
  if (order) return days[order];
  const possible = Object.entries(days).filter(([, day]) => !Number.isNaN(day));
  if (possible.every(([, day]) => day === possible[0][1])) return possible[0]?.[1] ?? Number.NaN;
  const choices = possible.map(
    ([name, day]) => `{ dateOrder: '${name}' } for ${new Date(day).toISOString().slice(0, 10)}`,
  );
  throw new CellError(`could be more than one day. Pass ${choices.join(', or ')}.`, true);
}

/** A year of two digits is from 1969 to 2068, as POSIX has it. */
function dayOf(yearText: string, monthText: string, dayText: string): number {
  const written = Number(yearText);
  const year = yearText.length > 2 ? written : written + (written < 69 ? 2000 : 1900);
  const [month, day] = [Number(monthText), Number(dayText)];
  if (month < 1 || month > 12 || day < 1) return Number.NaN;
  if (year >= 100 && day <= 28) return Date.UTC(year, month - 1, day);
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCDate() === day ? date.getTime() : Number.NaN;
}

function timeOfDay([
  ,
  hours,
  minutes,
  seconds = '0',
  fraction = '',
  half,
  sign,
  zoneHours = '0',
  zoneMinutes = '0',
]: string[]) {
  if (Number(minutes) > 59 || Number(seconds) > 59 || Number(zoneHours) > 23 || Number(zoneMinutes) > 59)
    return Number.NaN;
  if (half && Number(hours) > 12) return Number.NaN;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  const clock =
    ((hour * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
  const zone = (Number(zoneHours) * 60 + Number(zoneMinutes)) * 60_000;
  return clock > DAY_MS ? Number.NaN : clock + (sign === '-' ? zone : -zone);
}
