// What a click shows: the place, its summary, and every beam's power with its interval.

const DEVIATIONS_FOR_90_PERCENT = 1.645;

const viewNamed = (name) => contents.views.find((view) => view.name === name);
const isNetwork = Boolean(viewNamed("best_cell"));

function placeText(position) {
  const isAngle = ground.unit === "deg";
  const unit = isAngle ? "°" : ` ${ground.unit}`;
  const parts = position.map((at, i) => `${ground.axes[i]} ${shown(at, isAngle ? 6 : 1)}${unit}`);
  return parts.join(", ");
}

/** The best cell and its best beam's number. The classes of best beams run through every cell. */
async function serverAt(point) {
  const at = async (name) => (viewNamed(name) ? (await rounded(viewNamed(name).values))[point] : 0);
  const cell = contents.cells[await at("best_cell")];
  const numbers = viewNamed("best_beam") ? contents.cells.flatMap(({ beams }) => beams) : cell.beams;
  return { cell, number: numbers[await at("best_beam")] };
}

function beamTable({ cell, beams }, bestNumber) {
  const row = (tag, texts, kind = "") =>
    element("tr", kind, ...texts.map((text) => element(tag, "", text)));
  const headings = ["Beam", `Power (${contents.unit})`, ...(cell.std ? ["90 % interval"] : [])];
  const isBest = (beam) => beam.number === bestNumber;
  beams.sort((a, b) => isBest(b) - isBest(a) || b.power - a.power);
  const rows = beams.map((beam) => {
    const reach = DEVIATIONS_FOR_90_PERCENT * beam.std;
    const texts = [String(beam.number), shown(beam.power, 1)];
    if (cell.std) texts.push(`${shown(beam.power - reach, 1)} to ${shown(beam.power + reach, 1)}`);
    return row("td", texts, isBest(beam) ? "best" : "");
  });
  const caption = beams.length > 1 ? `${beams.length} beams, the strongest first` : "";
  return element(
    "table",
    "",
    element("caption", "", isNetwork ? `Cell ${cell.label}` : caption),
    element("thead", "", row("th", headings)),
    element("tbody", "", ...rows),
  );
}

async function readoutAt(point, position) {
  const readout = element("div", "", element("p", "note", placeText(position)));
  readout.id = "readout";
  if (Number.isNaN((await rounded(viewNamed("best_power").values))[point])) {
    readout.append(element("p", "", "The map has no value here."));
    return readout;
  }
  for (const { label, scale, values } of contents.views.filter((view) => view.scale.ticks)) {
    const value = (await rounded(values))[point] + values.step / 2; // it was rounded down
    const amount = element("strong", "", `${shown(value, 1)} ${scale.unit}`);
    if (!Number.isNaN(value)) readout.append(element("p", "", `${label} `, amount));
  }
  if (contents.extrapolated && (await rounded(contents.extrapolated))[point]) {
    readout.append(element("p", "note", "Extrapolated: far from any sample."));
  }
  const server = await serverAt(point);
  const heard = await Promise.all(
    contents.cells.map(async (cell) => {
      const beams = (await beamsAt(cell, point)).filter(({ power }) => !Number.isNaN(power));
      return { cell, beams, power: Math.max(...beams.map(({ power }) => power)) };
    }),
  );
  const serves = ({ cell }) => cell === server.cell;
  const inReach = heard.filter(({ beams }) => beams.length);
  for (const own of inReach.sort((a, b) => serves(b) - serves(a) || b.power - a.power)) {
    readout.append(beamTable(own, serves(own) ? server.number : null));
  }
  if (contents.powerStep > 0.1) {
    readout.append(element("p", "note", `Beams are rounded to ${contents.powerStep} dB.`));
  }
  return readout;
}
