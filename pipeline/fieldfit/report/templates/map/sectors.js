// The cells: a wedge along each beam, a disc where there is no azimuth, and a circle round an estimated mast.

const FLAG = "#d55e00";
const USUAL_BEAMWIDTH = 65;
// More names or circles than this would cover the map.
const MOST_NAMED = 45;
const MOST_CIRCLES = 60;
const canvasAngle = (bearing) => ((bearing - 90) * Math.PI) / 180;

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
    // Long wedges first, so that the short ones of higher bands lie on top.
    this.placed.sort((a, b) => this.reach(b) - this.reach(a));
    this.drawn = [];
  }

  reach(row) {
    return (this.value("azimuth_deg", row) === null ? 0.4 : 1) * 0.78 ** this.value("ring", row);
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
    context.arc(...centre, this.radius * this.reach(row), canvasAngle(azimuth - half), canvasAngle(azimuth + half));
    context.closePath();
  }

  /** `coloured` gives each cell the colour that its points or pixels have. */
  draw(view, cell, coloured) {
    const { context } = view;
    const chosen = this.rowOf.get(cell);
    this.drawn = this.placed.filter((row) => view.holds(...this.centre(view, row), 30));
    const masts = new Set(this.drawn.map((row) => `${this.x[row]} ${this.y[row]}`)).size;
    this.radius = clamp(0.16 * Math.sqrt((view.width * view.height) / (masts || 1)), 4, 30);
    this.drawCircles(view, chosen === undefined && this.drawn.length <= MOST_CIRCLES ? this.drawn : [chosen]);
    for (const row of this.drawn) {
      const flagged = this.findings.has(row);
      context.globalAlpha = chosen === undefined || row === chosen ? 1 : 0.3;
      context.fillStyle = coloured ? this.colour(row) : flagged ? "#ffd9a8e0" : "#ffffffc8";
      context.strokeStyle = flagged ? FLAG : INK;
      context.lineWidth = (flagged || row === chosen ? 2 : 1) * Math.min(this.radius / 12, 1.1);
      this.trace(view, row);
      context.fill();
      context.stroke();
    }
    context.globalAlpha = 1;
    const named = this.drawn.length <= MOST_NAMED ? this.drawn : [];
    for (const row of chosen === undefined ? named : [chosen]) this.drawBearings(view, row);
    this.drawNames(view, chosen === undefined ? named : [chosen]);
  }

  drawCircles(view, rows) {
    const { context } = view;
    Object.assign(context, { strokeStyle: "#56616d", lineWidth: 1 });
    context.setLineDash([5, 4]);
    const masts = new Map(rows.map((row) => [`${this.x[row]} ${this.y[row]}`, row]));
    for (const row of masts.values()) {
      const radius = this.value("position_error_m", row) * view.pixelsPerMetre;
      // Dashing a circle many screens wide takes seconds.
      if (!radius || radius > 4 * view.width) continue;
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
      if (bearing === null || Number.isNaN(this.x[row])) continue;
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

  /** Each name beyond the tip of its wedge, unless another is there already. */
  drawNames(view, rows) {
    const { context } = view;
    Object.assign(context, { font: "600 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    Object.assign(context, { fillStyle: INK, strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    const taken = [];
    for (const row of rows) {
      const name = this.value("cell_id", row).replace(/^(.{23})..+$/su, "$1…");
      const [angle, half] = [canvasAngle(this.value("azimuth_deg", row)), context.measureText(name).width / 2];
      const [centre, out] = [this.centre(view, row), this.radius * this.reach(row) + 4];
      const [x, y] = [centre[0] + (out + half) * Math.cos(angle), centre[1] + (out + 6) * Math.sin(angle)];
      if (taken.some((other) => Math.abs(other.x - x) < other.half + half + 3 && Math.abs(other.y - y) < 13)) continue;
      taken.push({ x, y, half });
      context.strokeText(name, x, y);
      context.fillText(name, x, y);
    }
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
