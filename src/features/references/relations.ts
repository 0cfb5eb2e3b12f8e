import type { Feature } from '../../mapper/feature';
import { childrenOf } from './children';

/** It changes no row. Asking whether a class uses it checks that class's relations, at its first use. */
export const relations: Feature = { isUsedBy: (model) => childrenOf(model).length > 0 };
