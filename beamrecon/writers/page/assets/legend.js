// The legend. Here and in the readout, names reach the page only as text nodes.

/** An element, whose children are elements or plain text. */
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** A number with a true minus sign. */
function shown(value, decimals) {
  if (Number.isNaN(value)) return "–";
  const text = decimals === undefined ? String(value) : value.toFixed(decimals);
  return text.replace("-", Number(text) ? "−" : "");
}

function filled(className, background) {
  const made = element("i", className);
  made.style.background = background;
  return made;
}

function legendOf({ title, scale }) {
  if (scale.ticks) {
    const bar = filled("bar", `linear-gradient(to right, ${scale.colours.join()})`);
    const ticks = scale.ticks.map((tick) => {
      const label = element("span", "", shown(tick));
      label.style.left = `${(100 * (tick - scale.low)) / (scale.high - scale.low)}%`;
      return label;
    });
    return [element("p", "", `${title} (${scale.unit})`), bar, element("div", "ticks", ...ticks)];
  }
  const key = scale.key.map(([name, colour]) => element("span", "", filled("swatch", colour), name));
  return [element("p", "", title), element("div", "key", ...key), element("p", "note", scale.note)];
}
