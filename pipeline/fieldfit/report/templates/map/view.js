// One canvas over the map. Leaflet moves and scales it, and it is drawn afresh when the map comes to rest.

const INK = "#1c2530";
// Drawn beyond each edge, as a share of the map's size, so that a short drag shows no blank.
const OVERDRAW = 0.2;
const pixelRatio = () => Math.min(window.devicePixelRatio || 1, 2);

class View {
  constructor(map) {
    this.map = map;
    this.canvas = element("canvas");
    this.context = this.canvas.getContext("2d");
    this.overlay = L.svgOverlay(this.canvas, [[0, 0], [0, 0]]);
  }

  /** Empty the canvas, and lay it over what the map now shows. */
  reset() {
    const { map, canvas } = this;
    const margin = map.getSize().multiplyBy(OVERDRAW).round();
    const size = map.getSize().add(margin).add(margin);
    this.corner = map.getPixelBounds().min.subtract(margin);
    [this.width, this.height, this.margin] = [size.x, size.y, margin];
    this.scale = 256 * 2 ** map.getZoom();
    [canvas.width, canvas.height] = [size.x * pixelRatio(), size.y * pixelRatio()];
    this.context.scale(canvas.width / size.x, canvas.height / size.y);
    this.overlay.setBounds(L.latLngBounds(map.unproject(this.corner), map.unproject(this.corner.add(size))));
    this.overlay.addTo(map);
    this.pixelsPerMetre = this.scale / (40075017 * Math.cos((map.getCenter().lat * Math.PI) / 180));
  }

  x(world) {
    return world * this.scale - this.corner.x;
  }

  y(world) {
    return world * this.scale - this.corner.y;
  }

  at(latLng) {
    return L.point(this.x(worldX(latLng.lng)), this.y(worldY(latLng.lat)));
  }

  holds(x, y, beyond = 0) {
    return x >= -beyond && y >= -beyond && x < this.width + beyond && y < this.height + beyond;
  }
}

const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** A small canvas of this side, drawn about its centre. */
function sprite(side, draw) {
  const canvas = element("canvas", { width: side * pixelRatio(), height: side * pixelRatio() });
  const context = canvas.getContext("2d");
  context.scale(canvas.width / side, canvas.height / side);
  context.translate(side / 2, side / 2);
  draw(context);
  return canvas;
}
