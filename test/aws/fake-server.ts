import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export interface Received {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export type Answer = (response: ServerResponse, request: Received) => unknown;

export const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };

/** A loopback server for the faults that LocalStack cannot produce. It gives `answers` in turn, and the last for ever. */
export async function fakeServer(...answers: Answer[]) {
  const received: Received[] = [];
  const sockets = { opened: 0, closed: 0 };
  const server = createServer(async (incoming, response) => {
    const { method = '', url = '', headers } = incoming;
    const request = { method, url, headers, body: await buffer(incoming) };
    received.push(request);
    answers[Math.min(received.length, answers.length) - 1](response, request);
  });
  server.on('connection', (socket) => {
    sockets.opened++;
    socket.on('close', () => sockets.closed++);
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 1024 }), 'listening');
  const close = () => void server.close().closeAllConnections();
  onTestFinished(close);
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { server, received, sockets, close, settings: { endpoint, region: 'us-east-1', credentials } };
}

export const reply =
  (status: number, body: string | Buffer = '', headers = {}): Answer =>
  (response) =>
    response.writeHead(status, { 'content-length': Buffer.byteLength(body), ...headers }).end(body);

export const hangUp: Answer = (response) => response.destroy();

export const silence: Answer = () => {};

/** Sends the headers of `body` and its first `bytes`, then breaks the connection. */
export const cutOff =
  (status: number, body: string, bytes: number, headers = {}): Answer =>
  (response) => {
    response.writeHead(status, { 'content-length': body.length, ...headers }).write(body.slice(0, bytes));
    setTimeout(() => response.destroy(), 20);
  };

export const s3Error = (status: number, code: string, headers = {}) =>
  reply(status, `<Error><Code>${code}</Code><Message>${code}</Message></Error>`, headers);
