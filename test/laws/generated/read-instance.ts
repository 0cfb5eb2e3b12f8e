// Reads the instance that an action starts from, and judges what it shows.

import { fromItem, path } from 'dynamapper';
import { defined, same } from './description';
import { judgeLeaks } from './judge-leaks';
import { judgeInstance } from './judge-results';
import { isPartial } from './oracle-guards';
import { load } from './oracle-instance';
import { GROUP } from './oracle-keys';
import { classOf, fromUser, toUserFields } from './user-values';

async function read({ mapper, encryption, sdkItem }, model, { source, origin, projection }) {
  const type = classOf(model);
  if (source === 'item') return [fromItem(type, sdkItem(origin.sk.S), { encryption })];
  const options = defined({ projection: projection?.map(([name, ...steps]) => path(name, ...steps)) });
  const key = { group: GROUP, part: partOf(model, origin) };
  if (source === 'get') return [await mapper.get(type, toUserFields(model, key), options)];
  if (source === 'query') return mapper.query(type, { group: GROUP }, options).toArray();
  return mapper.scan(type, { ...options, indexName: source === 'index' ? 'templated' : 'plain' }).toArray();
}

const partOf = (model, row) => load(model, { M: row }).value.part.value;

export async function readInstance(lane, model, action) {
  const { origin } = action;
  let instances;
  try {
    instances = await read(lane, model, action);
  } catch (error) {
    const actual = `${error.name}: ${error.message}`;
    return { fault: { law: 1, problem: 'a failed read', expected: 'an instance', actual } };
  }
  // Keys that fold case, or that another program spelt, can give two rows the same part.
  const found = instances.filter((each) => same(fromUser(model.fields.part, each.part), partOf(model, origin)));
  if (found.length > 1) return { unspecified: 'two rows with one key' };
  const [instance] = found;
  const fault = isPartial(action) && instance ? undefined : judgeInstance(model, origin, instance);
  return { instance, fault: fault ? { law: 1, ...fault } : judgeLeaks(model, { result: instance }) };
}
