// Each mast as a triangle with its name, and an arrow for each cell whose azimuth is known.

const LONGEST_LABEL = 28;

function mastMarker({ name, at, sectors }) {
  const icon = L.SVG.create("svg");
  const add = (tag, attributes, text = "") => {
    const part = icon.appendChild(L.SVG.create(tag));
    for (const [key, value] of Object.entries(attributes)) part.setAttribute(key, value);
    part.textContent = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL)}…` : text;
  };
  const facing = sectors.filter(({ azimuth }) => azimuth !== null);
  for (const azimuth of new Set(facing.map((sector) => sector.azimuth))) {
    add("path", { d: "M-2,0V-18H-5L0,-27L5,-18H2V0Z", transform: `rotate(${azimuth})` });
    const ids = facing.filter((sector) => sector.azimuth === azimuth).map(({ id }) => id);
    const angle = (azimuth * Math.PI) / 180;
    add("text", { x: 42 * Math.sin(angle), y: -36 * Math.cos(angle) }, ids.join(", "));
  }
  add("path", { d: "M0,-10L9,7H-9Z" });
  // The name goes right below or above, if no arrow points that way, or else below them all.
  const upward = facing.map(({ azimuth }) => Math.cos((azimuth * Math.PI) / 180));
  const isFree = (way) => upward.every((up) => way * up < 0.2);
  add("text", { y: isFree(-1) ? 18 : isFree(1) ? -19 : 50 }, name);
  return L.marker(toLatLng(...at), {
    icon: L.divIcon({ html: icon, className: "mast-icon", iconSize: [0, 0] }),
    interactive: false,
    keyboard: false,
  });
}
