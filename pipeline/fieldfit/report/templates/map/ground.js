// What lies under the points: the predicted pixels, and the buildings.

function hatching(context) {
  const tile = element("canvas", { width: 8, height: 8 });
  const pen = tile.getContext("2d");
  pen.strokeStyle = "#ffffffd0";
  pen.lineWidth = 1.6;
  pen.stroke(new Path2D("M-1 9L9-1M-1 1L1-1M7 9L9 7"));
  return context.createPattern(tile, "repeat");
}

class Pixels {
  /** Under dots of the same colours, the pixels are paler. */
  constructor(layer, cell, underDots) {
    this.opacity = underDots ? 0.5 : 0.75;
    this.layer = layer;
    this.table = layer.source;
    this.rows = shownRows(layer, cell);
  }

  /** Left, top, width and height on the canvas, in whole pixels so that neighbours leave no seam. */
  box(view, row) {
    const { table } = this;
    const [lat, [up, across]] = [table.column("lat")[row], table.pixel_deg];
    const [left, right] = [-1, 1].map((side) => Math.round(view.x(table.x[row] + (side * across) / 720)));
    const [top, bottom] = [1, -1].map((side) => Math.round(view.y(worldY(lat + (side * up) / 2))));
    return [left, top, right - left + 1, bottom - top + 1];
  }

  draw(view) {
    const { context } = view;
    const [shade, hatched] = [this.table.column(this.layer.shade_column), this.table.column("hatched")];
    const stripes = hatching(context);
    for (const row of this.rows) {
      const box = this.box(view, row);
      if (!view.holds(box[0], box[1], box[2] + box[3])) continue;
      context.fillStyle = this.layer.shades[shade[row]].colour;
      context.fillRect(...box);
      if (!hatched[row]) continue;
      context.fillStyle = stripes;
      context.fillRect(...box);
    }
    // Faded as a whole, so that the streets show through and overlaps do not.
    context.save();
    context.globalCompositeOperation = "destination-in";
    context.fillStyle = `rgba(0, 0, 0, ${this.opacity})`;
    context.fillRect(0, 0, view.width, view.height);
    context.restore();
  }

  pick(view, point) {
    return this.rows.findLast((row) => {
      const [left, top, width, height] = this.box(view, row);
      return point.x >= left && point.x < left + width && point.y >= top && point.y < top + height;
    });
  }
}

const BUILDING_SHADES = [
  { least: 30, label: "30 m or more", colour: "#39424d99" },
  { least: 15, label: "15 to 30 m", colour: "#56616d66" },
  { least: 0, label: "under 15 m", colour: "#8a949e44" },
];

class Buildings extends Table {
  constructor(source) {
    super(source);
    this.details = [{ column: "height_m", label: "Height, stated or assumed", unit: "m", digits: 1 }];
    const [lat, lon, corners] = ["lat", "lon", "corners"].map((name) => this.column(name));
    [this.cornerX, this.cornerY] = [unpack(source.east), unpack(source.north)];
    this.first = new Uint32Array(this.count + 1);
    this.span = new Float64Array(this.count);
    for (let row = 0; row < this.count; row++) {
      this.first[row + 1] = this.first[row] + corners[row];
      for (let i = this.first[row]; i < this.first[row + 1]; i++) {
        this.cornerX[i] = worldX(lon[row] + this.cornerX[i]);
        this.cornerY[i] = worldY(lat[row] + this.cornerY[i]);
        const reach = Math.hypot(this.cornerX[i] - this.x[row], this.cornerY[i] - this.y[row]);
        this.span[row] = Math.max(this.span[row], reach);
      }
    }
  }

  trace(view, row) {
    view.context.beginPath();
    for (let i = this.first[row]; i < this.first[row + 1]; i++) {
      view.context.lineTo(view.x(this.cornerX[i]), view.y(this.cornerY[i]));
    }
    view.context.closePath();
  }

  draw(view) {
    const { context } = view;
    const height = this.column("height_m");
    context.strokeStyle = "#56616d88";
    context.lineWidth = 0.6;
    for (let row = 0; row < this.count; row++) {
      const [x, y, span] = [view.x(this.x[row]), view.y(this.y[row]), this.span[row] * view.scale];
      if (!view.holds(x, y, span)) continue;
      context.fillStyle = BUILDING_SHADES.find((shade) => height[row] >= shade.least).colour;
      if (span < 4) {
        context.fillRect(x, y, 0.7 * span, 0.7 * span);
        continue;
      }
      this.trace(view, row);
      context.fill();
      if (span > 15) context.stroke();
    }
  }

  pick(view, point) {
    const { x, y } = view.context.getTransform().transformPoint(point);
    return this.rows((row) => {
      const away = Math.hypot(view.x(this.x[row]) - point.x, view.y(this.y[row]) - point.y);
      if (away > this.span[row] * view.scale) return false;
      this.trace(view, row);
      return view.context.isPointInPath(x, y);
    }).at(-1);
  }
}
