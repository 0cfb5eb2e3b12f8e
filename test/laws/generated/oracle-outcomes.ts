/** Thrown for a call on which the laws and the docs are silent. Such a call is not judged. */
export class Unspecified extends Error {}

/** The trial for a write that nobody judges, such as a rival's. */
export const UNJUDGED = { refuse() {}, mayRefuse() {}, giveUp() {}, either: () => false };

/** The same trial, in which a refusal that is due is only allowed. */
export const leniently = (trial) => ({
  ...trial,
  refuse: (_law, _ground, reason = 'invalid') => trial.mayRefuse(reason),
});

/**
 * All that a call may lawfully do to one row: the items that it may leave, the reasons for which it may be refused, and
 * the `grounds` on which it must be. Where `define` asks `either`, it is run again for the other answer.
 */
export function outcomesOf(define) {
  const [items, refusals, grounds] = [[], new Set(), []];
  const pending = [{}];
  while (pending.length) {
    const answers = pending.pop();
    let refused = false;
    const mayRefuse = (...reasons) => reasons.forEach((reason) => refusals.add(reason));
    const item = define({
      mayRefuse,
      refuse(law, ground, reason = 'invalid') {
        refused = true;
        grounds.push({ law, ground });
        mayRefuse(reason);
      },
      giveUp(question) {
        throw new Unspecified(question);
      },
      either(question) {
        if (!(question in answers)) pending.push({ ...answers, [question]: true });
        return (answers[question] ??= false);
      },
    });
    if (!refused) items.push(item);
  }
  return { items, refusals: [...refusals], grounds };
}
