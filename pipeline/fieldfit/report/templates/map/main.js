// What is chosen, and what follows from a choice, a click or a link.

// A lone point or mast opens at about a street's scale.
const CLOSEST_FIT = 18;

const map = L.map("map", { maxZoom: 21, minZoom: 2, zoomSnap: 0.25, wheelPxPerZoomLevel: 90 });
const view = new View(map);
const tables = DATA.features.map((source) => new Table(source));
const layers = tables.flatMap((source) => source.layers.map((layer) => ({ ...layer, source })));
const spots = DATA.lists.flatMap((list) => list.spots);
const sectors = DATA.cells && new Sectors(DATA.cells, spots);
const buildings = DATA.buildings && new Buildings(DATA.buildings);
const groups = [...new Set(layers.map((layer) => layer.group).filter(Boolean))];

const state = { dots: null, pixels: "none", group: groups[0] ?? "", cell: null };
const shown = {};

const offered = (asPixels) =>
  layers.filter((layer) => Boolean(layer.source.pixel_deg) === asPixels && (!layer.group || layer.group === state.group));

function choose(changes = {}) {
  Object.assign(state, changes);
  const [asDots, asPixels] = [offered(false), offered(true)];
  const dots = state.dots === "none" ? null : (asDots.find((layer) => layer.id === state.dots) ?? asDots[0]);
  const pixels = asPixels.find((layer) => layer.id === state.pixels);
  shown.dots = dots && new Dots(dots, state.cell, byId("worst").checked);
  shown.pixels = pixels && new Pixels(pixels, state.cell, Boolean(dots));
  shown.sectors = byId("sectors").checked && sectors;
  shown.buildings = byId("buildings").checked && buildings;
  fillChoices("dots", asDots, dots?.id ?? "none", (id) => choose({ dots: id }));
  fillChoices("pixels", asPixels, state.pixels, (id) => choose({ pixels: id }));
  byId("worst").parentElement.hidden = !dots?.worst || dots.id === "exposure";
  byId("group").value = state.group;
  byId("cell").value = state.cell ?? "";
  Object.assign(chosen, { hidden: state.cell === null, textContent: `✕ Only ${state.cell}` });
  fillLegend(legend, shown, state.cell);
  map.closePopup();
  draw();
}

function draw() {
  if (!map.getSize().x || !map.getSize().y) return;
  view.reset();
  shown.pixels?.draw(view);
  if (shown.buildings) buildings.draw(view);
  // No wedge may cover a point that does not comply.
  const dotsOnTop = shown.dots?.layer.id === "exposure";
  if (!dotsOnTop) shown.dots?.draw(view);
  if (shown.sectors) sectors.draw(view, state.cell, isByCell(shown.dots) || isByCell(shown.pixels));
  if (dotsOnTop) shown.dots.draw(view);
  keepInAddress();
}

/** Fit the map to rows of tables, given as pairs. They keep clear of the legend: beside it, or on a phone above it. */
function fit(...pairs) {
  const bounds = L.latLngBounds([]);
  for (const [table, rows] of pairs) for (const row of rows) bounds.extend(table.latLng(row));
  const size = map.getSize();
  const clear = size.x > size.y ? [legend.offsetWidth + 30, 40] : [25, legend.offsetHeight + 50];
  const room = { paddingTopLeft: [size.x > size.y ? 60 : 25, 40], paddingBottomRight: clear };
  if (bounds.isValid()) map.fitBounds(bounds, { ...room, maxZoom: CLOSEST_FIT, animate: false });
}

/** All that was measured, with the cells that it is of. */
function fitAll() {
  const measured = tables.filter((table) => !table.pixel_deg);
  const pairs = (measured.length ? measured : tables).map((table) => [table, table.rows()]);
  const heard = new Set(pairs.flatMap(([table]) => table.labels("cell_id") ?? []));
  const masts = sectors?.placed.filter((row) => !pairs.length || heard.has(sectors.value("cell_id", row)));
  fit(...pairs, [sectors, masts ?? []]);
}

function chooseCell(cell) {
  const has = (layer) => layer.group && shownRows(layer, cell).length;
  const group = cell === null || offered(false).some(has) ? state.group : (layers.find(has)?.group ?? state.group);
  choose({ cell, group });
}

function visitCell(cell) {
  chooseCell(cell);
  showPanel(false);
  // In the legend, a finding covers none of the points that it is about.
  const findings = sectors.findings.get(sectors.rowOf.get(cell)) ?? [];
  legend.firstChild.after(...findings.map((spot) => spotBox(spot)));
  legend.open ||= findings.length > 0;
  const mast = sectors.placed.filter((row) => row === sectors.rowOf.get(cell));
  fit([sectors, mast], [shown.dots?.table, shown.dots?.table.column("cell_id") ? shown.dots.rows : []]);
}

function visit(spot) {
  if (!spot.at) return visitCell(spot.cell);
  const at = L.latLng(spot.at[0], nearLon(spot.at[1]));
  showPanel(false);
  map.setView(at, Math.max(map.getZoom(), CLOSEST_FIT - 1), { animate: false });
  choose({ cell: null, dots: spot.layer, group: spot.group || state.group });
  const { table, rows } = shown.dots;
  const here = rows.filter((row) => table.latLng(row).equals(at, 2e-6));
  here.sort((a, b) => shown.dots.rank[b] - shown.dots.rank[a]);
  const repeats = (row) => row !== null && table.value(table.heading, row) === spot.title;
  const sections = (row) => [!repeats(row) && spotBox(spot), row !== null && detailsOf(table, row)];
  openStack(map, here.length ? here : [null], (row) => ({ at, sections: sections(row) }));
}

function onlyButton(cell) {
  return cell !== null && cell !== state.cell && button("Only this cell", () => chooseCell(cell));
}

/** The predicted pixel and the building at a place. */
function groundAt(at) {
  const point = view.at(at);
  const [pixel, building] = [shown.pixels?.pick(view, point), shown.buildings ? buildings.pick(view, point) : undefined];
  const grid = shown.pixels?.table;
  return [
    pixel !== undefined && detailsOf(grid, pixel, `Best server: ${grid.value("cell_id", pixel)}`, null),
    building !== undefined && detailsOf(buildings, building, "Building", null),
  ].filter(Boolean);
}

function inspect(at) {
  const point = view.at(at);
  const cells = shown.sectors ? sectors.pick(view, point) : [];
  // A dot that shows through a wedge is harder to hit than the wedge, so it comes first.
  const dot = shown.dots?.pick(view, point, cells.length ? -shown.dots.radius / 2 : REACH);
  if (dot !== undefined) {
    const { table } = shown.dots;
    openStack(map, shown.dots.stack(view, dot), (row) => ({
      at: table.latLng(row),
      sections: [detailsOf(table, row), ...groundAt(table.latLng(row)), onlyButton(table.value("cell_id", row))],
    }));
  } else if (cells.length) {
    const findings = (row) => (sectors.findings.get(row) ?? []).map((spot) => spotBox(spot));
    openStack(map, cells, (row) => ({
      at: sectors.latLng(row),
      sections: [detailsOf(sectors, row), ...findings(row), onlyButton(sectors.value("cell_id", row))],
    }));
  } else if (groundAt(at).length) {
    openStack(map, [at], () => ({ at, sections: [...groundAt(at), note(positionText(at))] }));
  }
}

const SWITCHES = ["sectors", "buildings", "worst"];
let isFollowing = true;

/** Keep the view in the address, for a reload, the Back button or a colleague. The streets stay out of it. */
function keepInAddress() {
  if (isFollowing) return;
  const { lat, lng } = map.getCenter();
  const pairs = [
    ["layer", shown.dots?.layer.id ?? "none"],
    ["layer", shown.pixels?.layer.id],
    ["group", groups.length > 1 && state.group],
    ["cell", state.cell],
    ...SWITCHES.map((id) => ["off", !byId(id).checked && id]),
  ];
  const chosen = new URLSearchParams(pairs.filter(([, value]) => value));
  history.replaceState(null, "", `#at=${lat.toFixed(6)},${lng.toFixed(6)},${map.getZoom()}&${chosen}`);
}

/** Show what the address says: at=LAT,LON,ZOOM, layer, group, cell, off and spot, joined by "&". */
function followLink() {
  isFollowing = true;
  const wanted = new URLSearchParams(location.hash.slice(1));
  const at = (wanted.get("at") ?? "").split(",").map(Number.parseFloat);
  const isWhole = at.length === 3 && at.every(Number.isFinite);
  if (isWhole) {
    for (const id of SWITCHES) byId(id).checked = !wanted.getAll("off").includes(id);
    choose({ dots: wanted.getAll("layer").includes("none") ? "none" : null, pixels: "none", cell: null });
  }
  if (groups.includes(wanted.get("group"))) choose({ group: wanted.get("group") });
  for (const layer of layers.filter(({ id }) => wanted.getAll("layer").includes(id))) {
    choose({ [layer.source.pixel_deg ? "pixels" : "dots"]: layer.id });
  }
  if (sectors?.rowOf.has(wanted.get("cell"))) visitCell(wanted.get("cell"));
  if (isWhole) map.setView(at.slice(0, 2), at[2], { animate: false });
  const spot = spots.find(({ id, cell, at }) => id === wanted.get("spot") && (at || cell !== null));
  if (spot) visit(spot);
  isFollowing = false;
}

map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
L.control.scale({ imperial: false, maxWidth: 120 }).addTo(map);
const home = Object.assign(button("⌂", fitAll), { id: "home", title: "Show everything", ariaLabel: "Show everything" });
addControl(map, "topleft", element("div", { className: "leaflet-bar" }, home));
const chosen = addControl(map, "topright", Object.assign(button("", () => chooseCell(null)), { id: "chosen" }));
const legend = addControl(map, "bottomright", element("details", { id: "legend", open: true }));

const cellNames = [...(sectors?.rowOf.keys() ?? [])].sort(inOrder);
fillSelect(byId("cell"), [["", "All cells"], ...cellNames.map((name) => [name, name])], (cell) =>
  cell ? visitCell(cell) : chooseCell(null),
);
fillSelect(byId("group"), groups.map((name) => [name, name]), (group) => choose({ group }));
byId("group").hidden = groups.length < 2;
byId("cells").hidden = !sectors;
byId("sectors").parentElement.hidden = !sectors?.placed.length;
byId("buildings").parentElement.hidden = !buildings;
for (const id of SWITCHES) byId(id).onchange = () => choose();
byId("lists").append(...DATA.lists.map((list) => spotList(list, visit)));
byId("menu").onclick = () => showPanel(!byId("panel").classList.contains("open"));
byId("remarks").append(...DATA.remarks.map(note));
offerStreets(map);

// The legend must be filled before the map can be fitted beside it.
map.setView([0, 0], CLOSEST_FIT);
choose({ pixels: offered(false).length ? "none" : "coverage" });
map.on("moveend", draw).on("click", (event) => {
  showPanel(false);
  inspect(event.latlng);
});
map.on("keydown", ({ originalEvent: { key, target } }) => {
  if (key === "Enter" && target === map.getContainer()) inspect(map.getCenter());
});
fitAll();
followLink();
window.addEventListener("hashchange", followLink);
