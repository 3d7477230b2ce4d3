// Keeps the views in the browser's own history, so that its Back and Forward go through them.
// The server writes each view's query into `address`, and is told through `visit` which one to go back to.
// Each visit has a number, which the server puts before its queries. One with an older number is about another entry.

const WHEEL_PAUSE = 500 // Turns of the wheel that are closer than this many milliseconds make one step.

let beginsStep = false
let lastWheel = -Infinity
let visits = 0
let isAwaitingVisit = false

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
  const [number, query] = address.value.split("?")
  if (Number(number) != visits) {
    return
  }
  const url = `${location.pathname}?${query}`
  const isNewView = !isAwaitingVisit && withoutClick(query) != withoutClick(location.search)
  isAwaitingVisit = false
  if (beginsStep && isNewView) {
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
  visits += 1
  isAwaitingVisit = true
  visit.value = `${visits}${location.search}`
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
