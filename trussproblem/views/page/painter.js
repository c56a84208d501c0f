// A scene painted on the canvas.

// In pixels.
const PER_POINT = 1.5;
const FINEST = 0.6;
const HALO = 2;
const DOT_RADIUS = 4;
const TRIAD = 28;

class Painter {
  constructor(canvas, data, camera) {
    Object.assign(this, { canvas, data, camera, pen: canvas.getContext("2d") });
    this.colours = data.colours.map((hex) => [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16)));
  }

  // `picked` is the bar or node to single out, if any.
  paint(scene, picked) {
    const { canvas, camera, pen } = this;
    camera.resize(canvas.clientWidth, canvas.clientHeight);
    [canvas.width, canvas.height] = camera.size.map((side) => Math.round(side * devicePixelRatio));
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineCap = pen.lineJoin = "round";
    this.pixels = scene.positions.map((point) => camera.project(point));
    const above = (marks) => this.data.styles[marks.layer].above_bars;
    scene.marks.filter((marks) => !above(marks)).forEach((marks) => this.marks(marks));
    this.bars(scene);
    if (picked?.bar !== undefined) {
      this.line(this.ends(picked.bar), this.width(picked.bar) + 4, "#22262b");
      this.line(this.ends(picked.bar), this.width(picked.bar), this.data.colours[scene.roles[picked.bar]]);
    }
    scene.marks.filter(above).forEach((marks) => this.marks(marks));
    if (picked?.node !== undefined) this.dot(this.pixels[picked.node], 2 * DOT_RADIUS, null);
    if (this.data.spatial) this.triad();
  }

  ends(bar) {
    return this.data.bars.ends[bar].map((node) => this.pixels[node]);
  }

  // Bars widen more slowly than the zoom, so that zooming in parts them.
  width(bar) {
    return Math.max(FINEST, this.data.bars.width[bar] * this.camera.fitted * Math.sqrt(this.camera.zoom));
  }

  bars(scene) {
    const { spatial, bars, camera } = this.data;
    const nearness = bars.ends.map(([a, b]) => (spatial ? (this.pixels[a][2] + this.pixels[b][2]) / 2 : 0));
    const [farthest, nearest] = range(this.pixels.map((pixel) => pixel[2]));
    const loaded = (bar) => Math.sign(scene.roles[bar]);
    const order = [...nearness.keys()].sort((a, b) => nearness[a] - nearness[b] || loaded(a) - loaded(b));
    for (const bar of order) {
      const [ends, width] = [this.ends(bar), this.width(bar)];
      const fade = spatial && nearest > farthest ? (camera.fade * (nearest - nearness[bar])) / (nearest - farthest) : 0;
      if (spatial) {
        // A white edge, which stops short of the joints, shows which of two crossing bars is in front.
        const inner = ends.map((end, side) => end.map((value, axis) => 0.8 * value + 0.2 * ends[1 - side][axis]));
        this.line(inner, width + Math.min(HALO, width / 2), "#fff");
      }
      this.line(ends, width, `rgb(${this.colours[scene.roles[bar]].map((part) => part + fade * (255 - part))})`);
    }
  }

  marks({ layer, shapes }) {
    const { pen } = this;
    const style = this.data.styles[layer];
    const outlines = shapes.map((shape) => shape.map((point) => this.camera.project(point)));
    if (style.shape === "dot") {
      outlines.forEach(([centre]) => this.dot(centre, DOT_RADIUS, style.fill));
      return;
    }
    pen.beginPath();
    for (const corners of outlines) {
      // Polygons that all turn the same way fill as one, without seams or holes.
      this.trace(style.shape === "polygon" && signedArea(corners) < 0 ? corners.reverse() : corners);
      if (style.shape === "polygon") pen.closePath();
    }
    Object.assign(pen, { fillStyle: style.fill, strokeStyle: style.stroke, lineWidth: PER_POINT * style.width });
    pen.setLineDash(style.dashes.map((length) => length * pen.lineWidth));
    if (style.fill) pen.fill();
    if (style.stroke) pen.stroke();
    pen.setLineDash([]);
  }

  triad() {
    const origin = [TRIAD + 10, this.camera.size[1] - TRIAD - 10];
    Object.assign(this.pen, { fillStyle: "#5f6670", font: "12px sans-serif", textAlign: "center", textBaseline: "middle" });
    [..."xyz"].forEach((name, axis) => {
      const [right, up] = this.camera.axes.map((row) => row[axis]);
      const at = (length) => [origin[0] + length * right, origin[1] - length * up];
      this.line([origin, at(TRIAD - 6)], 1, "#5f6670");
      this.pen.fillText(name, ...at(TRIAD + 3));
    });
  }

  trace(corners) {
    corners.forEach(([x, y], index) => (index ? this.pen.lineTo(x, y) : this.pen.moveTo(x, y)));
  }

  line(corners, lineWidth, strokeStyle) {
    Object.assign(this.pen, { lineWidth, strokeStyle });
    this.pen.beginPath();
    this.trace(corners);
    this.pen.stroke();
  }

  dot([x, y], radius, fillStyle) {
    Object.assign(this.pen, { fillStyle, strokeStyle: "#22262b", lineWidth: 1 });
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    if (fillStyle) this.pen.fill();
    this.pen.stroke();
  }
}

function signedArea(corners) {
  return corners.reduce((sum, [x, y], index) => {
    const [nextX, nextY] = corners[(index + 1) % corners.length];
    return sum + x * nextY - y * nextX;
  }, 0);
}
