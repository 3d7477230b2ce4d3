// Moves the view by the wheel, the buttons, the keys, a double click, a pinch and a box. Dragging is Bokeh's own tool.
// It is given the ranges `x` and `y`, the `holder` of the panels, and the `buttons` by name.

const NOTCH = 100 // A wheel's notch scrolls about this many pixels, and no one event counts for more.
const NOTCH_ZOOM = 1.4
const PINCH_GAIN = 6 // A pinch on a trackpad comes as many small events, with the Control key down.
const STEP_ZOOM = 2
const STEP_SHARE = 0.2 // An arrow key moves the view by this share of its width.
const FARTHEST = 1e99
const FARTHEST_LOGARITHM = 99

function allows(range, start, end) {
  const farthest = range.tags[0] ? FARTHEST_LOGARITHM : FARTHEST
  const isResolved = end - start >= Math.min(range.min_interval ?? 0, range.end - range.start)
  return isResolved && Math.max(-start, end) < farthest
}

// Both ranges change or neither does, so that the picture keeps its shape at the limits of float64.
function moveTo(newX, newY) {
  if (allows(x, ...newX) && allows(y, ...newY)) {
    x.setv({start: newX[0], end: newX[1]})
    y.setv({start: newY[0], end: newY[1]})
  }
}

function zoom(factor, atX = (x.start + x.end) / 2, atY = (y.start + y.end) / 2) {
  const about = (range, at) => [at + (range.start - at) / factor, at + (range.end - at) / factor]
  moveTo(about(x, atX), about(y, atY))
}

function pan(across, up) {
  const by = ({start, end}, steps) => [start, end].map((place) => place + steps * STEP_SHARE * (end - start))
  moveTo(by(x, across), by(y, up))
}

function zoomAtPointer(view, event, factor) {
  const box = view.el.getBoundingClientRect()
  const [left, top] = [event.clientX - box.left, event.clientY - box.top]
  if (view.frame.bbox.contains(left, top)) {
    zoom(factor, view.frame.x_scale.invert(left), view.frame.y_scale.invert(top))
  }
}

function wheelFactor(event) {
  const isInPixels = event.deltaMode == WheelEvent.DOM_DELTA_PIXEL
  const pixels = isInPixels ? event.deltaY * (event.ctrlKey ? PINCH_GAIN : 1) : Math.sign(event.deltaY) * NOTCH
  return NOTCH_ZOOM ** (-Math.min(Math.max(pixels, -NOTCH), NOTCH) / NOTCH)
}

// The plots come and go as panels are chosen, so their holder listens for them.
function onPlots(type, handle) {
  const listener = (event) => {
    const isHit = (view) => view != null && event.composedPath().includes(view.el)
    const view = holder.children.map((panel) => Bokeh.index.find_one(panel.children[0])).find(isHit)
    if (view) {
      handle(view, event)
    }
  }
  Bokeh.index.find_one(holder).el.addEventListener(type, listener, {capture: true, passive: false})
}

onPlots("wheel", (view, event) => {
  event.preventDefault()
  zoomAtPointer(view, event, wheelFactor(event))
})
onPlots("dblclick", (view, event) => zoomAtPointer(view, event, event.shiftKey ? 1 / STEP_ZOOM : STEP_ZOOM))
onPlots("pointerdown", (view, event) => {
  document.activeElement?.blur() // The keys now belong to the map, and not to the field that was last used.
  const [panTool, boxTool] = view.model.toolbar.tools
  const tool = event.shiftKey || buttons.box_zoom.active ? boxTool : panTool
  tool.active = true
})

const fingers = new Map()
const spread = ([one, other]) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY)

onPlots("pointerdown", (view, event) => {
  if (event.isPrimary) {
    fingers.clear()
  }
  // Bokeh would drag the picture with the first finger, so it is told that all have left.
  for (const pointerId of fingers.keys()) {
    event.stopPropagation()
    view.canvas_view.events_el.dispatchEvent(new PointerEvent("pointercancel", {pointerId}))
  }
  fingers.set(event.pointerId, event)
})
onPlots("pointermove", (view, event) => {
  if (!fingers.has(event.pointerId)) {
    return
  }
  const before = [...fingers.values()]
  const now = [...fingers.set(event.pointerId, event).values()]
  if (now.length == 2 && spread(before) > 0 && spread(now) > 0) {
    const middle = (key) => (now[0][key] + now[1][key]) / 2
    zoomAtPointer(view, {clientX: middle("clientX"), clientY: middle("clientY")}, spread(now) / spread(before))
  }
})
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, (event) => fingers.delete(event.pointerId), {capture: true})
}

const viewOf = (button) => Bokeh.index.find_one(button)
const KEYS = {
  "+": () => zoom(STEP_ZOOM),
  "=": () => zoom(STEP_ZOOM),
  "-": () => zoom(1 / STEP_ZOOM),
  ArrowLeft: () => pan(-1, 0),
  ArrowRight: () => pan(1, 0),
  ArrowDown: () => pan(0, -1),
  ArrowUp: () => pan(0, 1),
  Home: () => viewOf(buttons.home).button_el.click(),
}
viewOf(buttons.zoom_in).el.addEventListener("click", KEYS["+"])
viewOf(buttons.zoom_out).el.addEventListener("click", KEYS["-"])
addEventListener("keydown", (event) => {
  const isInField = event.composedPath()[0].matches("select, input:not([type=checkbox])")
  if (event.key in KEYS && !(isInField || event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault()
    KEYS[event.key]()
  }
})
