// The handler on the bare SDK, in a bundle that also holds the other and never runs it.
import './sdk.mjs';

globalThis.neverCalled = () => import('./dynamapper.mjs');
