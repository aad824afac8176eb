// The cells: a wedge along each beam, a disc where there is no azimuth, and a circle round an estimated mast.

const FLAG = "#d55e00";
const [SHORTEST, LONGEST] = [3.5, 32];
const USUAL_BEAMWIDTH = 65;
// More names or circles than this would cover the map.
const MOST_NAMED = 45;
const MOST_CIRCLES = 150;
const canvasAngle = (bearing) => ((bearing - 90) * Math.PI) / 180;

// Where a name is tried: turned by so many radians, and so many pixels farther out.
const ELSEWHERE = [0, 14, 28, 42].flatMap((farther) => [0, 0.5, -0.5, 1, -1, 2, -2, 3].map((turn) => [turn, farther]));

/** Text that starts `out` pixels from a centre, or at the first of `tries` that no label `taken` covers. */
function drawLabel(context, text, centre, angle, out, taken, tries = [[0, 0]]) {
  Object.assign(context, { font: "600 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(context, { fillStyle: INK, strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
  const half = context.measureText(text).width / 2;
  const places = tries.map(([turn, farther]) => ({
    x: centre[0] + (out + farther + half) * Math.cos(angle + turn),
    y: centre[1] + (out + farther + 6) * Math.sin(angle + turn),
  }));
  const isFree = ({ x, y }) => !taken.some((own) => Math.abs(own.x - x) < own.half + half + 3 && Math.abs(own.y - y) < 13);
  const place = places.find(isFree);
  if (!place) return;
  taken.push({ ...place, half, text });
  context.strokeText(text, place.x, place.y);
  context.fillText(text, place.x, place.y);
}

class Sectors extends Table {
  constructor(source, spots) {
    super(source);
    this.rowOf = new Map(this.rows().map((row) => [this.value("cell_id", row), row]));
    this.findings = new Map();
    for (const spot of spots) {
      const row = this.rowOf.get(spot.cell);
      if (row !== undefined) this.findings.set(row, [...(this.findings.get(row) ?? []), spot]);
    }
    this.placed = this.rows((row) => !Number.isNaN(this.x[row]));
    // Long wedges first, so that the short ones of higher bands lie on top, and those with findings over all.
    this.placed.sort((a, b) => this.findings.has(a) - this.findings.has(b) || this.reach(b) - this.reach(a));
    this.drawn = [];
  }

  hasBeam(row) {
    return this.value("azimuth_deg", row) !== null && this.value("h_beamwidth_deg", row) !== 360;
  }

  reach(row) {
    return (this.value("azimuth_deg", row) === null ? 0.3 : 1) * 0.8 ** this.value("ring", row);
  }

  /** In pixels. The chosen cell and those with findings stand out, however dense the network is. */
  length(row) {
    return Math.max(this.radius, row === this.chosen ? LONGEST : this.findings.has(row) ? LONGEST / 3 : 0) * this.reach(row);
  }

  centre(view, row) {
    return [view.x(this.x[row]), view.y(this.y[row])];
  }

  colour(row) {
    return this.colours[this.value("shade", row)];
  }

  trace(view, row) {
    const { context } = view;
    const [centre, azimuth] = [this.centre(view, row), this.value("azimuth_deg", row)];
    const half = azimuth === null ? 180 : Math.max(this.value("h_beamwidth_deg", row) ?? USUAL_BEAMWIDTH, 16) / 2;
    context.beginPath();
    if (half < 180) context.moveTo(...centre);
    context.arc(...centre, this.length(row), canvasAngle(azimuth - half), canvasAngle(azimuth + half));
    context.closePath();
  }

  /** `coloured` gives each cell the colour that its points or pixels have. */
  draw(view, cell, coloured) {
    const { context } = view;
    const chosen = (this.chosen = this.placed.find((row) => row === this.rowOf.get(cell)));
    const others = this.placed.filter((row) => row !== chosen && view.holds(...this.centre(view, row), LONGEST));
    this.drawn = chosen === undefined ? others : [...others, chosen];
    this.radius = clamp(0.25 * (this.spacing_m ?? Infinity) * view.pixelsPerMetre, SHORTEST, LONGEST);
    const few = (most) => (cell === null ? (others.length <= most ? others : []) : this.drawn.slice(others.length));
    this.drawCircles(view, few(MOST_CIRCLES));
    for (const row of this.drawn) {
      const flagged = this.findings.has(row);
      context.globalAlpha = cell === null || row === chosen ? 1 : 0.3;
      context.fillStyle = coloured ? this.colour(row) : flagged ? "#ffd9a8e0" : "#ffffffb0";
      context.strokeStyle = flagged ? FLAG : INK;
      context.lineWidth = (flagged || row === chosen ? 2 : 1) * clamp(this.radius / 12, 0.6, 1.1);
      context.setLineDash(this.value("position_error_m", row) ? [3, 2] : []);
      this.trace(view, row);
      context.fill();
      context.stroke();
    }
    context.globalAlpha = 1;
    context.setLineDash([]);
    for (const row of few(MOST_CIRCLES)) this.drawBearings(view, row);
    const taken = (this.labelled = []);
    // Of two labels that collide, the larger doubt is the one shown.
    const byDoubt = (a, b) => this.value("position_error_m", b) - this.value("position_error_m", a);
    for (const row of [...few(MOST_CIRCLES)].sort(byDoubt)) this.drawDoubt(view, row, taken);
    for (const row of few(MOST_NAMED)) this.drawName(view, row, taken, this.value("cell_id", row));
    // Where the cells are too many to name, their masts may not be.
    const masts = this.masts(cell === null && others.length > MOST_NAMED ? others : []);
    for (const row of masts.length <= MOST_NAMED ? masts : []) {
      this.drawName(view, row, taken, this.value("site_id", row) ?? this.value("cell_id", row));
    }
  }

  /** One of the rows on each mast. */
  masts(rows) {
    return [...new Map(rows.map((row) => [`${this.x[row]} ${this.y[row]}`, row])).values()];
  }

  drawCircles(view, rows) {
    const { context } = view;
    Object.assign(context, { strokeStyle: "#56616d", lineWidth: 1 });
    context.setLineDash([5, 4]);
    const masts = this.masts(rows);
    for (const row of masts) {
      const radius = this.value("position_error_m", row) * view.pixelsPerMetre;
      // Stray arcs of several wide circles tell nothing, and one many screens wide is slow to dash.
      if (!radius || radius > (masts.length > 1 ? 0.3 : 4) * view.width) continue;
      context.beginPath();
      context.arc(...this.centre(view, row), radius, 0, 2 * Math.PI);
      context.stroke();
    }
    context.setLineDash([]);
  }

  /** An arrow the way that a finding says the beam really points. */
  drawBearings(view, row) {
    const { context } = view;
    for (const { bearing_deg: bearing } of this.findings.get(row) ?? []) {
      if (bearing === null) continue;
      context.save();
      context.translate(...this.centre(view, row));
      context.rotate(canvasAngle(bearing));
      const arrow = new Path2D("M0 0H64M54-6L64 0L54 6");
      for (const [strokeStyle, lineWidth] of [["#fff", 5], [FLAG, 2.5]]) {
        Object.assign(context, { strokeStyle, lineWidth, lineCap: "round" }).stroke(arrow);
      }
      context.restore();
    }
  }

  /** How far off an estimated mast may be. */
  drawDoubt(view, row, taken) {
    const metres = this.value("position_error_m", row);
    const text = metres < 1000 ? `± ${metres} m` : `± ${(metres / 1000).toFixed(1)} km`;
    if (metres) drawLabel(view.context, text, this.centre(view, row), Math.PI / 2, 0.6 * this.radius + 4, taken);
  }

  drawName(view, row, taken, text) {
    const name = text.replace(/^(.{23})..+$/su, "$1…");
    const angle = canvasAngle(this.value("azimuth_deg", row));
    drawLabel(view.context, name, this.centre(view, row), angle, this.length(row) + 4, taken, ELSEWHERE);
  }

  /** The cells whose wedges hold a point, the top one first. */
  pick(view, point) {
    const { x, y } = view.context.getTransform().transformPoint(point);
    const holds = (row) => {
      this.trace(view, row);
      return view.context.isPointInPath(x, y);
    };
    return this.drawn.filter(holds).reverse();
  }
}
