// Folds the two side panels away as the window gets narrow, or as their `toggles` ask.
// It is also given the `sides` themselves, the `middle`, and the `message`, which a click puts away.

const ROOM_FOR_BOTH = 1050 // pixels
const ROOM_FOR_ONE = 700 // page.css has the same width.

const room = () => (innerWidth >= ROOM_FOR_BOTH ? 2 : innerWidth >= ROOM_FOR_ONE ? 1 : 0)
let lastRoom = null
let displaced = null // This toggle's side made room for the other, and comes back so that the view keeps its size.

function arrange() {
  sides.forEach((side, index) => (side.visible = toggles[index].active))
  middle.visible = room() > 0 || !toggles.some((toggle) => toggle.active)
}

function fitWindow() {
  if (room() != lastRoom) {
    lastRoom = room()
    displaced = null
    toggles[0].active = room() >= 2
    toggles[1].active = room() >= 1
    arrange()
  }
}

toggles.forEach((toggle, index) => {
  toggle.properties.active.change.connect(() => {
    const other = toggles[1 - index]
    if (toggle.active && other.active && room() < 2) {
      displaced = null
      other.active = false
      displaced = room() == 1 ? other : null
    } else if (!toggle.active && displaced == other) {
      displaced = null
      other.active = true
    }
    arrange()
  })
})
Bokeh.index.find_one(message).el.addEventListener("click", () => {
  if (getSelection().type != "Range") { // The user may be selecting its digits.
    message.text = ""
  }
})
addEventListener("resize", fitWindow)
fitWindow()
