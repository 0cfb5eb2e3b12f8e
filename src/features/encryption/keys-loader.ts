import { cipherOf, type Cipher } from './cipher';
import { refuseWithoutKeys } from './rows';
import { isThenable } from '../../lifecycle/waiting';
import { stored, type Model } from '../../schema/model';
import type { DataMapperConfiguration } from '../../mapper/options';

/** A mapper's keyring. One that a function gives is loaded once, when a class first needs it. */
export class KeysLoader {
  /** Set once `require` has passed for a class with encrypted properties. */
  cipher: Cipher | undefined;
  private loading: Promise<void> | undefined;

  constructor(private readonly source: DataMapperConfiguration['encryption']) {
    if (source !== undefined && typeof source !== 'function') this.cipher = cipherOf(source);
  }

  /** Every call on a class passes here before it sends anything. A promise only while the keys are being loaded. */
  require(model: Model): Promise<void> | undefined {
    // An upgrade may meet an attribute that was encrypted once.
    if (!model.encrypted.length && !(model.upgrades.length && this.source)) return undefined;
    // Ciphertext is bound to the key of its item.
    if (model.encrypted.length) stored(model);
    if (this.cipher) return undefined;
    if (typeof this.source !== 'function')
      refuseWithoutKeys(model, 'Give the mapper one: new DataMapper({ encryption: keyring(...) }).');
    return (this.loading ??= this.load(this.source()));
  }

  private load(answer: unknown): Promise<void> | undefined {
    const keep = (keyring: unknown) => void (this.cipher = cipherOf(keyring));
    if (!isThenable(answer)) return keep(answer);
    // A failure is not kept, so the next call tries again.
    return Promise.resolve(answer)
      .then(keep)
      .finally(() => (this.loading = undefined));
  }
}
