import type { AgentOptions, ClientRequest, Agent as DirectAgent } from 'node:http';
import { Agent, type AgentConnectOpts } from 'agent-base';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';
import { isLoopback } from './settings.js';

/** Lets a pool follow HTTPS_PROXY, HTTP_PROXY and NO_PROXY, if a proxy is set. */
export function withProxies(direct: DirectAgent, pool: AgentOptions): DirectAgent {
  const hasProxy = Object.entries(process.env).some(([name, value]) => value && /^(https?|all)_proxy$/i.test(name));
  return hasProxy ? new RoutingAgent(direct, pool) : direct;
}

/** Chooses for each request, since every bucket has a host name of its own for NO_PROXY to match. */
class RoutingAgent extends Agent {
  readonly #direct: DirectAgent;
  readonly #pool: AgentOptions;
  readonly #byProxy = new Map<string, DirectAgent>();

  constructor(direct: DirectAgent, pool: AgentOptions) {
    super(pool);
    this.#direct = direct;
    this.#pool = pool;
  }

  connect(request: ClientRequest, { secureEndpoint }: AgentConnectOpts): DirectAgent {
    const url = `${secureEndpoint ? 'https' : 'http'}://${request.getHeader('host')}`;
    // A proxy's loopback is not this machine's.
    const proxy = isLoopback(url) ? '' : getProxyForUrl(url);
    if (!proxy) return this.#direct;
    const Kind = secureEndpoint ? HttpsProxyAgent : HttpProxyAgent;
    const agent = this.#byProxy.get(proxy) ?? new Kind(proxy, this.#pool);
    this.#byProxy.set(proxy, agent);
    return agent;
  }

  override destroy(): void {
    for (const agent of [this.#direct, ...this.#byProxy.values()]) agent.destroy();
  }
}
