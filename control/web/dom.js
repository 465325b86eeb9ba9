// Describes a page as plain objects, and brings the document in line with the description.
// Elements that stay are kept, and with them their focus, selection and scroll position.
// Strings only ever become text nodes or attribute values, so no key can become markup.

const SVG = "http://www.w3.org/2000/svg";
const shown = new WeakMap(); // element -> the description that it shows now

function flatten(children) {
  return children.flat(Infinity).filter(child => child || child === 0);
}

// h("a.tab", {href: "#/"}, "text", child, [more])
// `on…` attributes are listeners, `style` is an object, and `key` keeps an element's identity
// when siblings before it come and go.
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const hasAttributes = rest[0] && rest[0].constructor === Object && !rest[0].tag;
  const attributes = hasAttributes ? {...rest.shift()} : {};
  attributes.class = [...classes, attributes.class].filter(Boolean).join(" ") || null;
  return {tag, attributes, children: flatten(rest)};
}

function setAttribute(element, name, value) {
  const absent = value === null || value === undefined;
  if (name.startsWith("on") || name === "checked") {
    element[name] = value;
  } else if (name === "value" && element.tagName !== "OPTION") {
    element.value = absent ? "" : value;
  } else if (name === "style") {
    element.removeAttribute("style");
    Object.entries(value || {}).forEach(entry => element.style.setProperty(...entry));
  } else if (absent || (value === false && !name.startsWith("aria-"))) {
    element.removeAttribute(name);
  } else if (name !== "key") {
    element.setAttribute(name, value);
  }
}

function fits(node, wanted) {
  const old = shown.get(node);
  if (!wanted.tag)
    return node.nodeType === Node.TEXT_NODE;
  return old && old.tag === wanted.tag && old.attributes.key === wanted.attributes.key;
}

function create(parent, wanted) {
  if (!wanted.tag)
    return document.createTextNode("");
  const svg = wanted.tag === "svg" || parent.namespaceURI === SVG;
  return svg ? document.createElementNS(SVG, wanted.tag) : document.createElement(wanted.tag);
}

function update(node, wanted) {
  if (!wanted.tag) {
    if (node.data !== String(wanted))
      node.data = wanted;
    return;
  }
  const old = shown.has(node) ? shown.get(node).attributes : {};
  render(node, wanted.children); // first, because a select's value needs its options
  for (const name of Object.keys({...old, ...wanted.attributes})) {
    if (old[name] !== wanted.attributes[name])
      setAttribute(node, name, wanted.attributes[name]);
  }
  shown.set(node, wanted);
}

// The first of `node` and its later siblings that can show `wanted`. Without a key, only `node`.
function reusable(node, wanted) {
  const keyed = wanted.tag && wanted.attributes.key !== undefined;
  while (node && !fits(node, wanted))
    node = keyed ? node.nextSibling : null;
  return node;
}

export function render(parent, ...children) {
  let next = parent.firstChild;
  const removeUntil = kept => {
    while (next !== kept) {
      const gone = next;
      next = next.nextSibling;
      gone.remove();
    }
  };
  for (const child of flatten(children)) {
    const kept = reusable(next, child);
    if (kept) {
      removeUntil(kept);
      next = kept.nextSibling;
    }
    update(kept || parent.insertBefore(create(parent, child), next), child);
  }
  removeUntil(null);
}
