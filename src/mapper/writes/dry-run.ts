import { atOnce } from '../../lifecycle/waiting';
import { refuse } from '../../marshaller/fault';
import { Attempt, type Plan, type Write } from './plan';
import { planOnce, type Planning } from './finish-plan';

/** The plan that a write would send first, for `mapper.requests`. */
export function planDry(planning: Planning, write: Write, now: number): Plan {
  const attempt = new Attempt(atOnce(write.locate(undefined), 'mapper.requests'), now);
  try {
    return atOnce(planOnce(planning, write, attempt), 'mapper.requests');
  } catch (error) {
    if (!attempt.wanted) throw error;
    return refuse(
      write.model.label,
      [],
      'this write depends on the stored item, so its request cannot be built without reading it.',
    );
  }
}
