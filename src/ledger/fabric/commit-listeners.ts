interface Registration {
  readonly eventService: { unregisterEventListener(registration: Registration, mayBeGone: true): void };
}

/** The part of fabric-network's `Network` that its types hide. */
interface Listening {
  readonly commitListeners: Map<unknown, { readonly eventListeners: readonly Registration[] }>;
}

/**
 * Removes one commit listener, or all. When a peer's stream breaks, the library drops that peer's listeners, and its own
 * removal then throws: once in place of the commit's outcome, and again halfway through closing the connection.
 */
export function removeCommitListeners(network: object, only?: unknown): void {
  const { commitListeners } = network as Listening;
  for (const [listener, { eventListeners }] of commitListeners) {
    if (only !== undefined && listener !== only) continue;
    for (const registration of eventListeners) registration.eventService.unregisterEventListener(registration, true);
    commitListeners.delete(listener);
  }
}
