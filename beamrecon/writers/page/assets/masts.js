// Each mast as a triangle with its name, and an arrow for each cell whose azimuth is known.
// An estimated one is hollow, with the outline of its region.

const LONGEST_LABEL = 28;

const MOST_ESTIMATES_NAMED = 4; // with more, names and regions would hide the map

/** Where there are many estimates, each shows its name and region only under the pointer. */
function mastLayer(masts) {
  const isCrowded = masts.filter((mast) => mast.isEstimated).length > MOST_ESTIMATES_NAMED;
  return L.layerGroup(
    masts.flatMap((mast) => {
      const isQuiet = isCrowded && mast.isEstimated;
      const marker = mastMarker(mast, isQuiet);
      if (!mast.region) return [marker];
      const corners = mast.region.map((at) => toLatLng(...at));
      const className = isQuiet ? "mast-region quiet" : "mast-region";
      const region = L.polygon(corners, { className, interactive: false });
      marker.on("mouseover", () => region.getElement().classList.add("pointed"));
      marker.on("mouseout", () => region.getElement().classList.remove("pointed"));
      return [region, marker];
    }),
  );
}

function mastMarker({ name, at, sectors, isEstimated }, isQuiet) {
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
  const kinds = ["mast-icon", isEstimated && "estimated", isQuiet && "quiet"];
  return L.marker(toLatLng(...at), {
    icon: L.divIcon({ html: icon, className: kinds.filter(Boolean).join(" "), iconSize: [0, 0] }),
    interactive: isQuiet,
    keyboard: false,
  });
}
