// Laws 14 and 17: a call with a misspelt option, or with a signal that is aborted already, fails and writes nothing.

import { same } from './description';
import { judgeCall } from './judge';

export const writesAmong = (inputs) =>
  inputs.map(({ operation }) => operation).filter((operation) => /Put|Update|Delete|Write/.test(operation));

export function judgeSpoilt(model, call, run) {
  const { error, inputs, sealed, sealedBefore } = run;
  const [law, cause] = call.misspelt ? [14, 'a misspelt option'] : [17, 'an aborted signal'];
  if (!error) return { law, problem: `no refusal of ${cause}`, expected: 'an error', actual: 'accepted' };
  if (!same(sealed, sealedBefore) || (call.misspelt && writesAmong(inputs).length))
    return { law, problem: `a write in spite of ${cause}`, expected: [], actual: writesAmong(inputs) };

  const expected = call.misspelt?.meant ?? 'AbortError';
  const actual = `${error.name}: ${error.message} ${error.cause?.name ?? ''}`;
  const isNamed = actual.includes(expected) && actual.includes(call.misspelt?.given ?? '');
  // A call that is wrong in two ways may be refused for either.
  if (isNamed || !judgeCall(model, call, run).fault) return undefined;
  return { law, problem: `a wrong refusal of ${cause}`, expected, actual };
}
