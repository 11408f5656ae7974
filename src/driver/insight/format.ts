/** Units for people, shared by the advice, the progress bars, the report and the command. */

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

export function formatDuration(ms: number): string {
  if (ms < 9.95) return `${Number(ms.toFixed(1))} ms`;
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  const minutes = Math.round(seconds / 60);
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1024 ** power).toFixed(1)} ${units[power]}`;
}

/** Most jobs cost a fraction of a cent, so small sums keep two significant digits, or as many decimals as `like`. */
export function formatUsd(usd: number, like = usd): string {
  if (usd === 0) return '$0';
  return `$${usd.toFixed(Math.min(10, Math.max(2, 1 - Math.floor(Math.log10(like)))))}`;
}

/** `job.ts:12` of `/home/me/job.ts:12`. */
export function baseName(location: string): string {
  return location.slice(Math.max(location.lastIndexOf('/'), location.lastIndexOf('\\')) + 1);
}

/** Control characters in a name could move a terminal's cursor or recolour it. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '?');
}
