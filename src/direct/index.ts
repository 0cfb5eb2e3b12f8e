export type { Credentials } from '../connection/direct/credentials';
export { DataMapper, type DataMapperConfiguration } from './data-mapper';
