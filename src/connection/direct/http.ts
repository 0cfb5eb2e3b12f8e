import * as http from 'node:http';
import * as https from 'node:https';

import { LIMITS, pastDeadline, timeoutError } from '../transport';

export interface Reply {
  status: number;
  headers: http.IncomingHttpHeaders;
  body: Buffer;
}

const NO_CONNECTION = `The request did not establish a connection in ${LIMITS.connectMillis / 1000} seconds.`;

/** The SDK gives a broken connection this name too. */
const named = (error: NodeJS.ErrnoException) =>
  /^(ECONNRESET|EPIPE|ETIMEDOUT)$/.test(error.code ?? '') ? Object.assign(error, { name: 'TimeoutError' }) : error;

/** Connections that are kept alive. */
export class Pool {
  private readonly protocol: typeof http | typeof https;
  private readonly agent: http.Agent;

  constructor(isSecure: boolean) {
    this.protocol = isSecure ? https : http;
    this.agent = new this.protocol.Agent({ keepAlive: true, maxSockets: LIMITS.sockets });
  }

  /** One attempt, up to the last byte of its reply. */
  post(url: URL, headers: http.OutgoingHttpHeaders, body: Buffer, signal: AbortSignal | undefined): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const request = this.protocol.request({
        // A URL has an IPv6 address in brackets.
        host: url.hostname.replace(/[[\]]/g, ''),
        port: url.port,
        path: url.pathname + url.search,
        method: 'POST',
        headers,
        agent: this.agent,
        timeout: LIMITS.silenceMillis,
      });
      const deadline = setTimeout(() => fail(pastDeadline()), LIMITS.requestMillis);
      let connecting: NodeJS.Timeout | undefined;
      const abort = () => fail(signal!.reason);

      function stopWaiting(): void {
        clearTimeout(deadline);
        clearTimeout(connecting);
        signal?.removeEventListener('abort', abort);
      }

      function fail(error: unknown): void {
        stopWaiting();
        reject(error);
        request.destroy();
      }

      signal?.addEventListener('abort', abort);
      request.on('socket', (socket) => {
        if (!socket.connecting) return;
        // Nothing is sent before the handshake has ended.
        connecting = setTimeout(() => fail(timeoutError(NO_CONNECTION)), LIMITS.connectMillis);
        socket.once(this.protocol === https ? 'secureConnect' : 'connect', () => {
          clearTimeout(connecting);
          connecting = undefined;
        });
      });
      request.on('timeout', () =>
        fail(timeoutError(`The connection was silent for ${LIMITS.silenceMillis / 1000} seconds.`)),
      );
      request.on('error', (error) => fail(Object.assign(named(error), connecting && { neverSent: true })));
      request.on('response', (response) => {
        const chunks: Buffer[] = [];
        response.on('data', (chunk: Buffer) => chunks.push(chunk));
        response.on('error', fail);
        response.on('end', () => {
          stopWaiting();
          const whole = chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
          resolve({ status: response.statusCode ?? 0, headers: response.headers, body: whole });
        });
      });
      request.end(body);
    });
  }

  destroy(): void {
    this.agent.destroy();
  }
}
