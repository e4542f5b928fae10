// Strings reach the page only as text nodes and attribute values, so a name is never markup.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export const mebibytes = (bytes) => `${(bytes / 2 ** 20).toFixed(bytes < 10 * 2 ** 20 ? 1 : 0)} MiB`;

export const replicasOf = (group) => [...group.members, ...(group.observers ?? [])];

export const serves = (replica) => ["leader", "follower", "learner", "observer"].includes(replica.role);

// Steps of the golden angle keep neighbours apart however many groups there are.
export const colourOf = (survey, name) => `hsl(${170 + 137.5 * survey.groups.findIndex((g) => g.name === name)} 42% 52%)`;
