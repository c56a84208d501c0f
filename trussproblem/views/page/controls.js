// The page's state, and the pointer, keys and buttons that change it.

const ZOOM_STEP = 1.4;
const KEY_STEP = 30; // pixels
const RADIANS_PER_PIXEL = 0.008;
const TIP_OFFSET = 16; // pixels
const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SAMPLES = {
  bar: '<path d="M2.5 7h13" stroke="currentColor" stroke-width="5" stroke-linecap="round"/>',
  rope: '<path d="M0 7h18" stroke="currentColor" stroke-width="4"/><path d="M2 7h16" stroke="#fff" stroke-dasharray="2"/>',
  arrow: '<path d="M9 0v8m-2.5-1h5l-2.5 6z"/>',
  wedge: '<path d="M9 1.5l6 11h-12z"/>',
  block: '<path d="M1 3h16v9h-16z" stroke="none"/><path d="M1 3h16"/>',
  dot: '<circle cx="9" cy="7" r="4"/>',
};

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [canvas, tip, choice, deformed] = ["truss", "tip", "case", "deformed"].map(byId);
const camera = new Camera(data);
const painter = new Painter(canvas, data, camera);
const pointers = new Map();
let view, scene;
let picked = null;
let frame = 0;

function repaint() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(() => painter.paint(scene, picked));
}

function showScene() {
  view = data.views[choice.selectedIndex];
  deformed.disabled = view.scenes.length === 1;
  scene = view.scenes[Number(deformed.checked && !deformed.disabled)];
  byId("notes").textContent = scene.notes;
  byId("legend").replaceChildren(...scene.legend.map(legendItem));
  hover(null);
  painter.paint(scene, picked);
}

function legendItem({ label, sample, colour }) {
  const item = element("li");
  item.innerHTML = `<svg viewBox="0 0 18 14" fill="currentColor">${SAMPLES[sample]}</svg>`;
  item.firstChild.style.color = colour;
  item.append(label);
  return item;
}

function hover(at) {
  const before = JSON.stringify(picked);
  picked = at && pick(painter, at);
  tip.hidden = !picked;
  if (JSON.stringify(picked) !== before) repaint();
  if (!picked) return;
  tip.replaceChildren(...describe(data, view.cases.map((index) => data.cases[index]), picked));
  [tip.style.left, tip.style.top] = [tip.offsetWidth, tip.offsetHeight].map((side, axis) => {
    const fits = at[axis] + TIP_OFFSET + side <= camera.size[axis];
    return `${fits ? at[axis] + TIP_OFFSET : Math.max(0, at[axis] - TIP_OFFSET - side)}px`;
  });
}

function moveCamera(move) {
  hover(null);
  move();
  repaint();
}

function drag([right, down], panning) {
  if (panning || !data.spatial) camera.pan(right, down);
  else camera.rotate(-right * RADIANS_PER_PIXEL, down * RADIANS_PER_PIXEL);
}

// Two fingers zoom about the one that stays.
function pinch(from, to, other) {
  const apart = (point) => Math.max(1, Math.hypot(point[0] - other[0], point[1] - other[1]));
  camera.magnify(apart(to) / apart(from), other);
}

function place(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, place(event));
  hover(place(event));
};
canvas.onpointermove = (event) => {
  const [from, to] = [pointers.get(event.pointerId), place(event)];
  if (!from) return hover(to);
  pointers.set(event.pointerId, to);
  const other = [...pointers.values()].find((point) => point !== to);
  const panning = event.shiftKey || event.buttons > 1;
  moveCamera(() => (other ? pinch(from, to, other) : drag([to[0] - from[0], to[1] - from[1]], panning)));
};
canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.onpointerleave = (event) => event.pointerType === "mouse" && hover(null);
canvas.onwheel = (event) => {
  event.preventDefault();
  const notches = event.deltaY / (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 200 : 6);
  moveCamera(() => camera.magnify(ZOOM_STEP ** -notches, place(event)));
};
canvas.onkeydown = (event) => {
  const way = ARROW_KEYS[event.key];
  const button = { "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "fit" }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || !(way || button)) return;
  event.preventDefault();
  if (way) moveCamera(() => drag(way.map((part) => KEY_STEP * part), event.shiftKey));
  else byId(button).click();
};
byId("zoom-in").onclick = () => moveCamera(() => camera.magnify(ZOOM_STEP));
byId("zoom-out").onclick = () => moveCamera(() => camera.magnify(1 / ZOOM_STEP));
byId("fit").onclick = () => moveCamera(() => camera.reset());
choice.onchange = deformed.onchange = showScene;

choice.append(...data.views.map((each) => new Option(each.name)));
byId("case-choice").hidden = data.views.length === 1 && data.views[0].name === "default";
byId("hint").textContent = `Drag to ${data.spatial ? "rotate, with Shift to move" : "move"}; scroll to zoom; point for values`;
deformed.checked = data.deformed;
canvas.style.aspectRatio = camera.span.join(" / ");
showScene();
new ResizeObserver(repaint).observe(canvas);
