// The legend of whatever is drawn, with all that the reader should know about it.

const MOST_CELLS_A_COLOUR = 6;
const note = (text) => element("p", { className: "note" }, text);

function swatch(colour, opacity = 1, hatched = false) {
  return sprite(16, (context) => {
    context.globalAlpha = opacity;
    for (const fill of hatched ? [colour, hatching(context)] : [colour]) {
      context.fillStyle = fill;
      context.fillRect(-7, -7, 14, 14);
    }
  });
}

function outline(path, strokeStyle, fillStyle, dashes = []) {
  return sprite(16, (context) => {
    Object.assign(context, { strokeStyle, fillStyle, lineWidth: 1.4 }).setLineDash(dashes);
    context.fill(new Path2D(path));
    context.stroke(new Path2D(path));
  });
}

const keyLine = (icon, label, count) => element("li", {}, icon, label, count && element("small", {}, count));

/** How many of the rows have each value of a column. */
function tally(table, name, rows) {
  const [values, counts] = [table.column(name), new Map()];
  for (const row of rows) counts.set(values[row], (counts.get(values[row]) ?? 0) + 1);
  return counts;
}

const isByCell = (shown) => shown?.layer.shade_column === "cell_shade";

function layerKey(shown, cell) {
  const { layer, table, rows } = shown;
  const icon = (shade) => (table.pixel_deg ? swatch(shade.colour, shown.opacity) : dotSprite(shade, 5.1, 16));
  const notes = [layer.note, ...table.notes];
  let lines;
  if (isByCell(shown)) {
    const firsts = new Map(rows.map((row) => [table.value("cell_id", row), table.value("cell_shade", row)]));
    const names = layer.shades.map((_, i) => [...firsts.keys()].filter((name) => firsts.get(name) === i).sort(inOrder));
    const listed = (own) => own.slice(0, MOST_CELLS_A_COLOUR).join(", ");
    const more = (own) => own.length > MOST_CELLS_A_COLOUR && `+${counted(own.length - MOST_CELLS_A_COLOUR)}`;
    lines = names.map((own, i) => own.length && keyLine(icon(layer.shades[i]), listed(own), more(own)));
    if (names.some((own) => own.length > 1)) notes.unshift("Colours repeat. Each cell has its wedge's.");
  } else {
    // A count of thinned points or of pixels would pass for a statistic of the campaign.
    const counts = table.pixel_deg || table.thinned ? null : tally(table, layer.shade_column, rows);
    lines = layer.shades.map((shade, i) => keyLine(icon(shade), shade.label, counts && counted(counts.get(i) ?? 0)));
  }
  if (table.column("hatched")?.includes(1)) lines.push(keyLine(swatch("#8a949e", 1, true), "extrapolated"));
  if (shown.worstOnTop) notes.unshift("Where dots overlap, the worst shows.");
  if (table.pixel_deg && cell !== null) notes.unshift("Only where the chosen cell is the best server.");
  if (!rows.length) notes.unshift("This layer has nothing for the chosen cell.");
  const title = layer.group ? `${layer.group}: ${layer.title}` : layer.title;
  return [element("h3", {}, title), element("ul", {}, ...lines), ...notes.filter(Boolean).map(note)];
}

function sectorKey(sectors) {
  const wedge = "M0 7L-6-4A13 13 0 0 1 6-4Z";
  const findings = [...sectors.findings.values()].flat();
  const estimated = sectors.column("position_error_m")?.some((radius) => radius > 0);
  const has = (beam) => sectors.placed.some((row) => sectors.hasBeam(row) === beam);
  const lines = [
    has(true) && keyLine(outline(wedge, INK, "#fff"), "a cell's azimuth and beamwidth, not its range"),
    has(false) && keyLine(outline("M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0", INK, "#fff"), "omni, or no azimuth given"),
    findings.length && keyLine(outline(wedge, FLAG, "#ffd9a8"), "cell with a finding"),
    findings.some((spot) => spot.bearing_deg !== null) &&
      keyLine(outline("M-7 0H7M2-4L7 0L2 4", FLAG, "#0000"), "where its readings point"),
    estimated &&
      keyLine(outline("M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0", INK, "#0000", [3, 2]), "estimated mast; ± holds 9 in 10"),
  ].filter(Boolean);
  const heading = (lines.length || sectors.notes.length) && element("h3", {}, "Sectors");
  const crowded = sectors.placed.length > MOST_NAMED ? ["Zoom in for each cell's name."] : [];
  return [heading, element("ul", {}, ...lines), ...[...sectors.notes, ...crowded].map(note)];
}

function buildingKey(buildings) {
  const lines = BUILDING_SHADES.map((shade) => keyLine(swatch(shade.colour), shade.label));
  return [element("h3", {}, "Buildings"), element("ul", {}, ...lines), ...buildings.notes.map(note)];
}

function fillLegend(legend, { dots, pixels, sectors, buildings }, cell) {
  const keys = [
    ...[dots, pixels].map((shown) => shown && layerKey(shown, cell)),
    sectors && sectorKey(sectors),
    buildings && buildingKey(buildings),
  ];
  legend.replaceChildren(element("summary", {}, "Legend"), ...keys.flat().filter(Boolean));
}
