// What a click shows.

const UNGROUPED = ["line", "pci"];

function detailText(value, { column, unit, digits, signs }) {
  if (typeof value === "string") return value;
  const options = { minimumFractionDigits: digits, useGrouping: !UNGROUPED.includes(column) };
  const size = Math.abs(value).toLocaleString("en", options) + (unit && unit !== "°" ? ` ${unit}` : unit);
  if (signs) return value ? `${size} ${signs[Number(value > 0)]}` : size;
  return value < 0 ? `−${size}` : size;
}

function positionText(latLng) {
  const { lat, lng } = latLng.wrap();
  return `${lat.toFixed(5)}, ${lng.toFixed(5)}`;
}

/** A row's values under a heading. Those that it lacks are left out. */
function detailsOf(table, row, heading = table.value(table.heading, row), at = table.latLng(row)) {
  const lines = table.details
    .filter((detail) => table.value(detail.column, row) !== null)
    .map((detail) => [detail.label, detailText(table.value(detail.column, row), detail)]);
  if (at) lines.push(["Position", positionText(at)]);
  const rows = lines.map(([label, text]) => element("tr", {}, element("th", {}, label), element("td", {}, text)));
  return element("section", {}, element("h3", {}, heading), element("table", {}, ...rows));
}

function spotBox(spot, tag = "div", properties = {}) {
  const title = spot.cell === null ? spot.title : `${spot.cell}: ${spot.title}`;
  const parts = [element("strong", {}, title), element("span", {}, spot.text)];
  return element(tag, { className: spot.fine ? "spot fine" : "spot", ...properties }, ...parts);
}

const button = (text, onclick) => element("button", { type: "button", onclick }, text);

/** Show one of several rows that lie on each other, with a button that steps through them. Gives the content. */
function openStack(map, rows, show, index = 0) {
  const { at, sections } = show(rows[index]);
  const content = element("div", {}, ...sections);
  if (rows.length > 1) {
    const next = () => openStack(map, rows, show, (index + 1) % rows.length).lastChild.focus();
    content.append(button(`Next here (${index + 1} of ${counted(rows.length)})`, next));
  }
  // A button that replaces the popup must not count as a click on the map beneath it.
  L.DomEvent.on(content, "click", L.DomEvent.stopPropagation);
  const size = map.getSize();
  const room = { minWidth: 210, maxWidth: Math.min(300, size.x - 100), maxHeight: size.y - 130 };
  L.popup({ ...room, autoPanPaddingTopLeft: [50, 10] }).setLatLng(at).setContent(content).openOn(map);
  return content;
}
