// A double click only zooms. Its first half has chosen a point by then, so the server is told the `formerPoint`.
// It is also given the `holder` of the panels.

const panels = Bokeh.index.find_one(holder).el
let before = ""

function onPress(event) {
  if (event.detail == 1) {
    before = new URLSearchParams(location.search).get("at") ?? ""
  }
}

panels.addEventListener("mousedown", onPress, {capture: true})
// The time makes the same point a change too.
panels.addEventListener("dblclick", () => (formerPoint.value = `${performance.now()} ${before}`), {capture: true})
