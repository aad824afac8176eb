// Measured points. Only one is drawn in each few pixels, so the cost follows the screen and not the campaign.

const CORNERS = {
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  diamond: [[0, -1.35], [1.35, 0], [0, 1.35], [-1.35, 0]],
  triangle: [[0, -1.35], [1.3, 1], [-1.3, 1]],
};
const BADNESS = { low: (value) => -value, high: (value) => value, large: Math.abs };
// A fingertip's reach, in pixels.
const REACH = 12;

function dotSprite(shade, radius, side) {
  return sprite(side, (context) => {
    if (CORNERS[shade.shape]) for (const [x, y] of CORNERS[shade.shape]) context.lineTo(x * radius, y * radius);
    else context.arc(0, 0, radius, 0, 2 * Math.PI);
    context.closePath();
    context.fillStyle = shade.colour;
    context.fill();
    context.lineWidth = radius > 5 ? 1 : 0.5;
    context.strokeStyle = radius > 5 ? INK : "#1c253066";
    if (radius > 3) context.stroke();
  });
}

class Dots {
  constructor(layer, cell, worstOnTop) {
    this.layer = layer;
    this.table = layer.source;
    this.rows = shownRows(layer, cell);
    this.worstOnTop = Boolean(layer.worst) && (worstOnTop || layer.id === "exposure");
    // Otherwise the order is scattered, so that no cell or route covers the others.
    this.rank = this.worstOnTop
      ? this.table.column(layer.worst[0]).map(BADNESS[layer.worst[1]])
      : this.table.x.map((_, row) => Math.imul(row + 1, 2654435761) >>> 0);
  }

  /** The top row in each square of this many pixels. The squares are fixed to the ground, so panning changes none. */
  onTop(view, side) {
    const { table, rank } = this;
    const [left, top] = [Math.floor(view.corner.x / side), Math.floor(view.corner.y / side)];
    const across = Math.ceil(view.width / side) + 2;
    const squares = new Int32Array(across * (Math.ceil(view.height / side) + 2)).fill(-1);
    const steps = view.scale / side;
    for (const row of this.rows) {
      if (!view.holds(view.x(table.x[row]), view.y(table.y[row]))) continue;
      const square = (Math.floor(table.y[row] * steps) - top) * across + Math.floor(table.x[row] * steps) - left;
      if (squares[square] < 0 || rank[row] > rank[squares[square]]) squares[square] = row;
    }
    return squares.filter((row) => row >= 0);
  }

  draw(view) {
    const { table, rank, layer } = this;
    let crowd = 0;
    for (const row of this.rows) crowd += view.holds(view.x(table.x[row]), view.y(table.y[row]));
    const isExposure = layer.id === "exposure";
    this.radius = clamp(9.5 - 1.7 * Math.log10(crowd + 1), isExposure ? 4 : 2, isExposure ? 8 : 6);
    this.drawn = this.onTop(view, this.radius * (crowd > 30000 ? 2 : 1)).sort((a, b) => rank[a] - rank[b]);
    const side = 2 * Math.ceil(1.4 * this.radius + 1);
    const sprites = layer.shades.map((shade) => dotSprite(shade, this.radius, side));
    const shade = table.column(layer.shade_column);
    for (const row of this.drawn) {
      const [x, y] = [Math.round(view.x(table.x[row])), Math.round(view.y(table.y[row]))];
      view.context.drawImage(sprites[shade[row]], x - side / 2, y - side / 2, side, side);
    }
  }

  distance(view, row, point) {
    return Math.hypot(view.x(this.table.x[row]) - point.x, view.y(this.table.y[row]) - point.y);
  }

  /** The row whose dot shows at a point, or else the nearest within `reach` pixels. */
  pick(view, point, reach = 0) {
    const near = Array.from(this.drawn).filter((row) => this.distance(view, row, point) <= this.radius + reach);
    const under = near.findLast((row) => this.distance(view, row, point) <= this.radius);
    return under ?? near.sort((a, b) => this.distance(view, a, point) - this.distance(view, b, point))[0];
  }

  /** A row, and then the rows that lie under its dot, of any cell, nearest first. */
  stack(view, row) {
    const centre = view.at(this.table.latLng(row));
    const away = (other) => this.distance(view, other, centre);
    const under = this.table.rows((other) => other !== row && away(other) <= this.radius);
    return [row, ...under.sort((a, b) => away(a) - away(b))];
  }
}
