// Tells the server where the `pointer` is, at most 25 times a second.

window.pointerPlace = `${cb_obj.x} ${cb_obj.y}`
window.pointerTimer ??= setTimeout(() => {
  pointer.value = window.pointerPlace
  window.pointerTimer = null
}, 40)
