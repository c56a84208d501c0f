// The parallel projection from the truss, scaled to a unit box, to the canvas's CSS pixels.

const MARGIN = 16; // pixels
const ZOOM_RANGE = [0.2, 500];

class Camera {
  constructor(data) {
    this.home = data.spatial ? data.camera : { azimuth: 0, elevation: Math.PI / 2 };
    // One frame holds every scene, so that nothing jumps when the case changes.
    const scenes = data.views.flatMap((view) => view.scenes);
    const points = scenes.flatMap((scene) => [scene.positions, ...scene.marks.flatMap((marks) => marks.shapes)]).flat();
    this.reset();
    const turned = points.map((point) => this.turned(point));
    const [across, up] = [0, 1].map((axis) => range(turned.map((point) => point[axis])));
    this.middle = [(across[0] + across[1]) / 2, (up[0] + up[1]) / 2];
    this.span = [across[1] - across[0], up[1] - up[0]].map((span) => Math.max(span, 0.1));
  }

  reset() {
    Object.assign(this, { azimuth: this.home.azimuth, elevation: this.home.elevation, zoom: 1, shift: [0, 0] });
    this.rotate(0, 0);
  }

  rotate(around, over) {
    this.azimuth += around;
    this.elevation = clamp(this.elevation + over, -Math.PI / 2, Math.PI / 2);
    const [sa, ca] = [Math.sin(this.azimuth), Math.cos(this.azimuth)];
    const [se, ce] = [Math.sin(this.elevation), Math.cos(this.elevation)];
    this.axes = [[ca, sa, 0], [-sa * se, ca * se, ce], [sa * ce, -ca * ce, se]];
  }

  pan(right, down) {
    this.shift = [this.shift[0] + right, this.shift[1] + down];
  }

  // What lies under the pixel `at` stays there.
  magnify(factor, at = this.size.map((side) => side / 2)) {
    const zoom = clamp(this.zoom * factor, ...ZOOM_RANGE);
    this.shift = this.shift.map((shift, axis) => {
      const offset = at[axis] - this.size[axis] / 2;
      return offset - ((offset - shift) * zoom) / this.zoom;
    });
    this.zoom = zoom;
  }

  resize(width, height) {
    this.size = [width, height];
    this.fitted = Math.min((width - 2 * MARGIN) / this.span[0], (height - 2 * MARGIN) / this.span[1]);
  }

  // How far a point is to the right, up, and toward the viewer.
  turned([x, y, z]) {
    return this.axes.map((axis) => axis[0] * x + axis[1] * y + axis[2] * z);
  }

  // A point's pixel, and its nearness.
  project(point) {
    const [right, up, near] = this.turned(point);
    const scale = this.fitted * this.zoom;
    return [
      this.size[0] / 2 + this.shift[0] + scale * (right - this.middle[0]),
      this.size[1] / 2 + this.shift[1] - scale * (up - this.middle[1]),
      near,
    ];
  }
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

function range(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}
