import type { Shipment } from '../closure/shipment.js';

/** A value that is sent to each container once, and shared by its tasks. */
export interface Broadcast<T> {
  /** In a task, the value as it was when it was broadcast. It is read-only there. */
  readonly value: T;
}

/** @internal */
export class DriverBroadcast<T> implements Broadcast<T> {
  readonly #shipment: Shipment;

  constructor(
    readonly value: T,
    shipment: Shipment,
  ) {
    this.#shipment = shipment;
    Object.freeze(this);
  }

  static shipmentOf(broadcast: DriverBroadcast<unknown>): Shipment {
    return broadcast.#shipment;
  }
}
