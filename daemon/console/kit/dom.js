// Making and updating elements. A string always becomes a text node, never markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `h("a.button.quiet", { href }, "Open")`. Attributes are optional, and absent children are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  element.append(...present(children));
  return element;
}

/**
 * Make `parent` hold `children`, keeping the nodes that it can, so that an update takes away neither the
 * focus nor a button that is being pressed. A node is never kept for one with another `data-key`.
 * Only `onclick` is carried over: this is for displays, not for forms.
 */
export function show(parent, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.nodeName === node.nodeName && old.dataset?.key === node.dataset?.key) mend(old, node);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function mend(old, node) {
  if (old instanceof Text) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  old.onclick = node.onclick;
  show(old, ...node.childNodes);
}

/** Make `parent` hold `children` themselves. */
export const fill = (parent, ...children) => parent.replaceChildren(...present(children));
