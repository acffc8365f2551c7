// Builds the page, and ties its controls to the map.

const STREET_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const STREET_CREDIT =
  '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
const STREET_TROUBLE =
  "The street map did not load. You may be offline, or OpenStreetMap may be refusing a page " +
  "that is opened from a file and not from a web server.";
const MAST_REACH = 1; // map widths beyond its edge within which the first view takes in a mast

function report(problem) {
  byId("problem").textContent = problem;
  byId("problem").hidden = !problem;
}

/** Fill the menu. Each layer has a `title`, a `scale`, and a way to `load` its values. */
function listLayers() {
  const layers = [];
  const add = (menu, label, layer) => menu.append(new Option(label, layers.push(layer) - 1));
  for (const view of contents.views) {
    add(byId("layer"), view.label, { ...view, load: () => rounded(view.values) });
  }
  for (const cell of contents.cells) {
    const group = element("optgroup", "");
    group.label = isNetwork ? `Cell ${cell.label}` : "Each beam";
    const addPower = (label, columns) =>
      add(group, label, {
        title: "Power",
        subject: label,
        scale: contents.beamScale,
        load: () => powerOf(cell, columns),
      });
    if (isNetwork) addPower(`Cell ${cell.label}`, [...cell.beams.keys()]);
    if (cell.beams.length > 1) {
      const prefix = isNetwork ? `Cell ${cell.label}, beam` : "Beam";
      cell.beams.forEach((number, column) => addPower(`${prefix} ${number}`, [column]));
    }
    if (group.children.length) byId("layer").append(group);
  }
  return layers;
}

function createMap(extent) {
  const map = L.map("map", {
    crs,
    zoomSnap: 0.1,
    minZoom: ground.isOnEarth ? 3 : -14,
    maxZoom: ground.isOnEarth ? 24 : 10,
  });
  map.attributionControl.setPrefix('beamrecon | <a href="https://leafletjs.com">Leaflet</a>');
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
  const bounds = L.latLngBounds([extent.min, extent.max].map(({ x, y }) => toLatLng(x, y)));
  const reach = bounds.pad(MAST_REACH);
  for (const mast of ground.masts.map(({ at }) => toLatLng(...at))) {
    if (reach.contains(mast)) bounds.extend(mast);
  }
  return map.fitBounds(bounds, { padding: [36, 24] });
}

function setUpSlider() {
  const { stops, first } = contents.slider;
  Object.assign(byId("threshold"), { min: stops[0], max: stops.at(-1), step: 1, value: stops[first] });
}

/** Of the points that the map gives a value, so a cell does not cover what is beyond its reach. */
function showShare(power, bestPower, threshold, subject) {
  let covered = 0;
  let mapped = 0;
  for (let point = 0; point < power.length; point++) {
    covered += power[point] >= threshold;
    mapped += !Number.isNaN(bestPower[point]);
  }
  byId("threshold-value").textContent = `${shown(byId("threshold").valueAsNumber)} ${contents.unit}`;
  const { stops, expected } = contents.slider;
  const likely = subject ? null : expected?.[Math.round(threshold - stops[0])];
  byId("share").textContent = `${shown(100 * (likely ?? covered / mapped), 1)} %`;
  const whole = ground.grid ? "of the map is" : "of the points are";
  byId("share-of").textContent = `${whole} covered${subject ? ` by ${subject}` : ""}`;
  byId("estimated").hidden = typeof likely !== "number";
  const reaching = shown((100 * covered) / mapped, 1);
  byId("estimated").textContent = `That allows for uncertainty. The estimates alone give ${reaching} %.`;
}

/** Nothing is fetched until the viewer asks. */
function offerStreets(map, overlay) {
  const streets = L.tileLayer(STREET_TILES, {
    attribution: STREET_CREDIT,
    referrerPolicy: "origin", // the tiles' terms ask a hosted page to name its site
    maxNativeZoom: 19,
    maxZoom: map.getMaxZoom(),
  });
  streets.on("tileerror", () => report(STREET_TROUBLE));
  const update = () => {
    const isOn = byId("streets").checked;
    report("");
    map[isOn ? "addLayer" : "removeLayer"](streets);
    byId("opacity-row").hidden = !isOn;
    overlay.setOpacity(isOn ? byId("opacity").valueAsNumber : 1);
  };
  for (const id of ["streets", "opacity"]) byId(id).addEventListener("input", update);
}

function offerReadout(map, painter, layout) {
  async function open(pixel) {
    const point = painter.pointAt(pixel);
    if (point < 0) return;
    const at = map.containerPointToLatLng(pixel);
    const readout = await readoutAt(point, layout.positionOf(point));
    map.openPopup(readout, at, { minWidth: 250, maxHeight: Math.min(360, map.getSize().y - 110) });
  }
  map.on("click", ({ containerPoint }) => open(containerPoint));
  map.on("keypress", ({ originalEvent: { key, target } }) => {
    if (key === "Enter" && target === map.getContainer()) open(map.getSize().divideBy(2));
  });
}

function describeMap() {
  const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
  const { cells, method } = contents;
  const facts = [
    isNetwork ? counted(cells.length, "cell") : counted(cells[0].beams.length, "beam"),
    ground.sampleCount && `from ${counted(ground.sampleCount, "sample")}`,
    method && `by ${method}`,
  ];
  byId("about").textContent = facts.filter(Boolean).join(" ");
  const has = {
    masts: ground.masts.length,
    samples: ground.sampleCount,
    buildings: ground.cornerCounts.length,
    extrapolated: contents.extrapolated,
    streets: ground.isOnEarth,
  };
  for (const [id, isThere] of Object.entries(has)) byId(id).parentElement.hidden = !isThere;
  byId("overlays").hidden = !Object.values(has).some(Boolean);
}

async function start() {
  if (!window.DecompressionStream) throw new Error("it needs a browser from 2023 or later");
  describeMap();
  setUpSlider();
  const layers = listLayers();
  const layout = await loadLayout();
  const map = createMap(layout.extent);
  const samples = await exact(ground.samples, Float32Array);
  const painter = new Painter(map, layout, samples, await exact(ground.corners, Float32Array));
  const masts = mastLayer(ground.masts);
  const bestPower = await layers[0].load();
  const extrapolated = contents.extrapolated && (await rounded(contents.extrapolated));
  const servers = isNetwork && (await rounded(viewNamed("best_cell").values));
  let layer, values, colours;

  function paint() {
    const hatched = byId("extrapolated").checked && extrapolated;
    painter.paintValues(colours, hatched, layer.name === "best_beam" && servers);
  }
  function paintOverlays() {
    painter.paintSurvey(byId("buildings").checked, byId("samples").checked);
    map[byId("masts").checked ? "addLayer" : "removeLayer"](masts);
  }
  function recolour() {
    const threshold = Math.fround(byId("threshold").valueAsNumber);
    const power = layer.subject ? values : bestPower;
    const greyBelow = byId("holes").checked ? threshold : -Infinity;
    colours = coloursOf({ values, scale: layer.scale, power, greyBelow });
    showShare(power, bestPower, threshold, layer.subject?.replace(/^./, (c) => c.toLowerCase()));
    paint();
  }
  async function chooseLayer() {
    const chosen = layers[byId("layer").value];
    document.body.setAttribute("aria-busy", true);
    const loaded = await chosen.load();
    if (chosen !== layers[byId("layer").value]) return; // a later choice has overtaken it
    [layer, values] = [chosen, loaded];
    byId("legend").replaceChildren(...legendOf(layer));
    recolour();
    document.body.setAttribute("aria-busy", false);
  }

  paintOverlays();
  await chooseLayer();
  map.on("moveend resize", () => {
    painter.follow();
    paint();
    paintOverlays();
  });
  byId("layer").addEventListener("change", chooseLayer);
  byId("holes").addEventListener("input", recolour);
  byId("threshold").addEventListener("input", () => {
    byId("holes").checked = true;
    recolour();
  });
  byId("extrapolated").addEventListener("input", paint);
  for (const id of ["masts", "samples", "buildings"]) {
    byId(id).addEventListener("input", paintOverlays);
  }
  offerStreets(map, painter.values);
  offerReadout(map, painter, layout);
}

start().catch((error) => {
  report(`This map cannot be shown: ${error.message}.`);
  throw error;
});
