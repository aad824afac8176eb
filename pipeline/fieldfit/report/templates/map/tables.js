// The page's data, and the tables in it as report/map/packing.py packs them.

const DATA = JSON.parse(document.getElementById("data").textContent);
const ARRAYS = { u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, f8: Float64Array };

/** A column as numbers, with NaN for no value. Those of text are numbers into its labels. */
function unpack(column, count) {
  const text = atob(column.data);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  if (column.type === "bit") return new Uint8Array(count).map((_, i) => (bytes[i >> 3] >> (i & 7)) & 1);
  const steps = new ARRAYS[column.type](bytes.buffer);
  const values = new Float64Array(steps.length);
  const scale = 10 ** column.digits;
  for (let i = 0; i < steps.length; i++) values[i] = steps[i] ? (steps[i] + column.offset) / scale : NaN;
  return values;
}

/** The longitude on the campaign's own side of the date line. */
const nearLon = (lon) => lon - 360 * Math.round((lon - DATA.middle_lon) / 360);

// Web Mercator, from 0 to 1 across the world. Leaflet's own would make an object for each point.
const worldX = (lon) => nearLon(lon) / 360 + 0.5;
function worldY(lat) {
  const sine = Math.sin((Math.max(-85.05, Math.min(85.05, lat)) * Math.PI) / 180);
  return 0.5 - Math.atanh(sine) / (2 * Math.PI);
}

class Table {
  /** `source` holds the packed table, and says how its rows are shown. */
  constructor(source) {
    Object.assign(this, source);
    this.count = source.table.count;
    this.unpacked = new Map();
    this.x = this.column("lon").map(worldX);
    this.y = this.column("lat").map(worldY);
  }

  column(name) {
    const packed = this.table.columns[name];
    if (packed && !this.unpacked.has(name)) this.unpacked.set(name, unpack(packed, this.count));
    return this.unpacked.get(name);
  }

  labels(name) {
    return this.table.columns[name]?.labels;
  }

  /** Text or a number, or null if the row has none. */
  value(name, row) {
    const number = this.column(name)?.[row] ?? NaN;
    if (Number.isNaN(number)) return null;
    return this.labels(name) ? this.labels(name)[number] || null : number;
  }

  latLng(row) {
    return L.latLng(this.column("lat")[row], nearLon(this.column("lon")[row]));
  }

  rows(wanted = () => true) {
    const rows = [];
    for (let row = 0; row < this.count; row++) if (wanted(row)) rows.push(row);
    return rows;
  }
}

/** The rows that a layer shows, of one cell or of all. A table without cells is always shown whole. */
function shownRows(layer, cell) {
  const table = layer.source;
  const shade = table.column(layer.shade_column);
  const cells = cell === null ? undefined : table.column("cell_id");
  const code = cells && table.labels("cell_id").indexOf(cell);
  const mask = table.column(cells ? layer.among : layer.front);
  return table.rows((row) => shade[row] >= 0 && (!mask || mask[row]) && (!cells || cells[row] === code));
}

/** An element. Strings among its children become text, and are never read as HTML. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

const byId = (id) => document.getElementById(id);
const counted = (count) => count.toLocaleString("en");
const inOrder = new Intl.Collator("en", { numeric: true }).compare;
