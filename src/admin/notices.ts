/**
 * Says what an import or an export inferred, dropped or merged. Only the first message of a `topic` is passed on, so a long file
 * cannot flood the log. A notice names lines and properties, and never a value, which may be private.
 */
export type Notice = (message: string, topic?: string) => void;

export function noticesTo(listener: (message: string) => void): Notice {
  const said = new Set<string>();
  return (message, topic = message) => {
    if (said.has(topic)) return;
    said.add(topic);
    listener(message);
  };
}
