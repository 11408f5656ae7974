import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback service that answers `/ID` with JSON, and notes every call. It refuses those that `refuses` picks. */
export async function countingService(
  refuses = (_id: string, _earlierCalls: number) => false,
  answer = (id: string): unknown => id,
) {
  const calls: { id: string; time: number }[] = [];
  const server = createServer((request, response) => {
    const id = request.url.slice(1);
    response.statusCode = refuses(id, calls.filter((call) => call.id === id).length) ? 429 : 200;
    calls.push({ id, time: performance.now() });
    response.end(JSON.stringify(answer(id)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    calls,
    /** The most calls that arrived within one second. */
    busiestSecond: () =>
      Math.max(...calls.map(({ time }, i) => calls.slice(i).filter((later) => later.time < time + 1000).length)),
    seconds: () => (calls.at(-1).time - calls[0].time) / 1000,
  };
}
