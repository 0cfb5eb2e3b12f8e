// The functions that a generated class declares. The oracle calls them too: they are the user's, not the mapper's.
// Each leaves a mark, so that a second application shows in the item.

import { mapMembers } from './description';

let lastSalt = 0;

export const hash = (text) => text && `h(${text})`;
export const wrap = (text) => text && `<${text}>`;
export const unwrap = (text) => text && text.replace(/^<(.*)>$/, '$1');
export const echo = (value) => `saw ${value}`;
const mask = (text) => text && `*${text.slice(-1)}`;
const each = (change) => (members) => members && mapMembers(members, change);

export const TRANSFORMS = {
  cents: { set: (amount) => amount && Math.round(amount * 100), get: (cents) => cents && cents / 100 },
  hash: { set: hash },
  salted: { set: (text) => text && `salt${++lastSalt}(${text})` },
  mask: { get: mask },
  hashEach: { set: each(hash) },
  maskEach: { get: each(mask) },
  wrapEach: { set: each(wrap), get: each(unwrap) },
};

export const isOneWay = ({ transform }) => !!transform && !(TRANSFORMS[transform].get && TRANSFORMS[transform].set);

/** What an afterLoad hook does to a list. */
export const REARRANGEMENTS = { reversed: (list) => [...list].reverse(), cut: (list) => list.slice(0, 1) };

export const CHOICES = { String: ['ann', 'Bob', ' Cy ', 'start', ''], Number: [0, 1, 2, 5, 7, 0.1] };

/** Whether a beforeDelete hook refuses an instance with this value. */
export const isVetoed = (value) => [1, 5, 'ann', 'Bob', true].includes(value);

export class Veto extends Error {
  name = 'Veto';
}

export function summary(values) {
  if (values.every((value) => value === undefined)) return undefined;
  return `of ${values.map(brief).join('/')}`;
}

function brief(value) {
  if (typeof value !== 'object' || value === null) return String(value);
  return value.getTime?.() ?? value.size ?? value.length;
}

/** A custom value with no visible state. */
export class Box {
  #content;
  constructor(content) {
    this.#content = content;
  }
  read() {
    return this.#content;
  }
  write(content) {
    this.#content = content;
  }
}
