export { keyring, type KeyringOptions } from './keyring';
export type { Keyring } from '../features/encryption/cipher';
