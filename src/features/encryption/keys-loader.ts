import { cipherOf, type Cipher } from './cipher';
import { refuseWithoutKeys } from './rows';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { stored, type Model } from '../../schema/model';
import type { DataMapperConfiguration } from '../../mapper/options';
import { SharedLoad } from '../../mapper/shared-load';

/** A mapper's keyring. One that a function gives is loaded once, when a class first needs it. */
export class KeysLoader {
  private readonly keys: SharedLoad<Cipher> | undefined;

  constructor(source: DataMapperConfiguration['encryption']) {
    if (source === undefined) return;
    this.keys = new SharedLoad(typeof source === 'function' ? source : () => source, cipherOf);
    if (typeof source !== 'function') this.keys.value = cipherOf(source);
  }

  /** Set once `require` has passed for a class with encrypted properties. */
  get cipher(): Cipher | undefined {
    return this.keys?.value;
  }

  /** Every call on a class passes here before it sends anything. A promise only while the keys are being loaded. */
  require(model: Model, signal: AbortSignal | undefined): Eventually<void> {
    // An upgrade may meet an attribute that was encrypted once.
    if (!model.encrypted.length && !(model.upgrades.length && this.keys)) return undefined;
    // Ciphertext is bound to the key of its item.
    if (model.encrypted.length) stored(model);
    if (!this.keys) refuseWithoutKeys(model, 'Give the mapper one: new DataMapper({ encryption: keyring(...) }).');
    return andThen(this.keys.get(signal), () => undefined);
  }
}
