import { Agent, type AgentOptions, type ClientRequest } from 'node:http';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';
import { isLoopback } from './settings.js';

/** How Node hands a request to its agent, which its types leave out. */
type RequestTaker = Agent & { addRequest(request: ClientRequest, options: object): void };

/** Lets a pool follow HTTPS_PROXY, HTTP_PROXY and NO_PROXY, if a proxy is set. */
export function withProxies(direct: Agent, protocol: 'http:' | 'https:', pool: AgentOptions): Agent {
  const hasProxy = Object.keys(process.env).some((name) => /^(https?|all)_proxy$/i.test(name) && process.env[name]);
  return hasProxy ? new RoutingAgent(direct, protocol, pool) : direct;
}

/** Chooses for each request, since every bucket has a host name of its own for NO_PROXY to match. */
class RoutingAgent extends Agent {
  readonly protocol: string;
  readonly defaultPort: number;
  readonly #pool: AgentOptions;
  /** The direct agent is under the empty name. */
  readonly #byProxy = new Map<string, Agent>();

  constructor(direct: Agent, protocol: string, pool: AgentOptions) {
    super(pool);
    this.protocol = protocol;
    this.defaultPort = protocol === 'https:' ? 443 : 80;
    this.#pool = pool;
    this.#byProxy.set('', direct);
  }

  addRequest(request: ClientRequest, options: object): void {
    const url = `${this.protocol}//${request.getHeader('host')}`;
    // A proxy's loopback is not this machine's.
    const proxy = isLoopback(url) ? '' : getProxyForUrl(url);
    const secureEndpoint = this.protocol === 'https:';
    const agent =
      this.#byProxy.get(proxy) ?? new (secureEndpoint ? HttpsProxyAgent : HttpProxyAgent)(proxy, this.#pool);
    this.#byProxy.set(proxy, agent);
    (agent as RequestTaker).addRequest(request, { ...options, secureEndpoint });
  }

  override destroy(): void {
    for (const agent of this.#byProxy.values()) agent.destroy();
  }
}
