// Keeps the views in the browser's own history, so that its Back and Forward go through them.
// The server writes each view's query into `address`, and is told through `visit` which one to go back to.

const WHEEL_PAUSE = 500 // Turns of the wheel that are closer than this many milliseconds make one step.

let beginsStep = false
let lastWheel = -Infinity

const position = () => history.state?.position ?? 0
const lastPosition = () => Number(sessionStorage.getItem("last position"))

function showButtons() {
  buttons.back.disabled = position() == 0
  buttons.forward.disabled = position() >= lastPosition()
}

// A click for an orbit is no step of its own.
function withoutClick(query) {
  const keys = new URLSearchParams(query)
  keys.delete("at")
  return keys.toString()
}

function record() {
  const url = location.pathname + address.value
  if (beginsStep && withoutClick(address.value) != withoutClick(location.search)) {
    beginsStep = false
    history.pushState({position: position() + 1}, "", url)
    sessionStorage.setItem("last position", position())
  } else {
    history.replaceState({position: position()}, "", url)
  }
  showButtons()
}

for (const type of ["pointerdown", "keydown"]) {
  addEventListener(type, (event) => (beginsStep ||= !event.repeat), {capture: true})
}
const onWheel = (event) => {
  beginsStep ||= event.timeStamp - lastWheel > WHEEL_PAUSE
  lastWheel = event.timeStamp
}
addEventListener("wheel", onWheel, {capture: true, passive: true})
addEventListener("popstate", () => {
  beginsStep = false
  lastWheel = -Infinity
  visit.value = `${performance.now()} ${location.search}` // The time makes a repeated visit a change too.
  showButtons()
})
for (const [button, way] of [[buttons.back, -1], [buttons.forward, 1]]) {
  Bokeh.index.find_one(button).el.addEventListener("click", () => button.disabled || history.go(way))
}
address.properties.value.change.connect(record)

if (history.state === null) {
  sessionStorage.removeItem("last position")
}
record()
