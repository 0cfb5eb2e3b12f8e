/** The keys for encrypted properties, as `keyring` from `dynamapper/encryption` gives them. */
export interface Keyring {
  /** The id of the key that encrypts. */
  readonly current: string;
}
