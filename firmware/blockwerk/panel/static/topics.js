// The browser's copy of the server's topics, and who wants to know when they change.

const PASSING = new Set(["replies", "notes"]);
const topics = new Map();
let watchers = new Map();

export function get(topic, name) {
  return topics.get(topic)?.get(name);
}

export function entries(topic) {
  return [...(topics.get(topic) ?? [])];
}

export function stateOf(part) {
  return get("parts", part)?.state;
}

/** Calls `show` now, and once after each message that touches any of `keys`: "topic" or "topic name". */
export function watch(keys, show) {
  for (const key of keys) watchers.set(key, [...(watchers.get(key) ?? []), show]);
  show();
}

export function forgetWatchers() {
  watchers = new Map();
}

export function apply(news) {
  const keys = [];
  for (const [topic, values] of Object.entries(news)) {
    if (!topics.has(topic)) topics.set(topic, new Map());
    keys.push(topic);
    for (const [name, value] of Object.entries(values)) {
      if (value === null) topics.get(topic).delete(name);
      else topics.get(topic).set(name, value);
      keys.push(`${topic} ${name}`);
    }
  }
  for (const show of new Set(keys.flatMap((key) => watchers.get(key) ?? []))) show();
  for (const topic of PASSING) topics.delete(topic);
}

/** What cannot be known any more must not be shown. */
export function wipe() {
  const gone = (values) => Object.fromEntries([...values.keys()].map((name) => [name, null]));
  apply(Object.fromEntries([...topics].map(([topic, values]) => [topic, gone(values)])));
}
