// Says so if the page has lost its server, and loads the page anew once the server answers again.
// It is given the `root` of the layout, and the `texts` to show.

const PAUSE = 1500 // milliseconds between two questions to the server
const PATIENCE = 20000 // A tunnel may go silent without closing, but a busy server answers within this time.
const FORBIDDEN = 403
const BANNER = "position: fixed; inset: 0 0 auto; padding: 14px; background: #b3261e; color: white; font: 15px Arial"

let banner = null

function sayLost(text) {
  if (banner === null) {
    const page = Bokeh.index.find_one(root).el
    page.inert = true
    page.style.filter = "grayscale(1) opacity(0.4)"
    banner = document.body.appendChild(document.createElement("div"))
    banner.id = "lost"
    banner.role = "alert"
    banner.style = BANNER
  }
  banner.textContent = text
}

async function ask() {
  try {
    const answer = await fetch(location.pathname.replace(/\/?$/, "/alive"), {signal: AbortSignal.timeout(PATIENCE)})
    if (answer.ok && banner !== null) {
      return location.reload()
    }
    if (answer.status == FORBIDDEN) {
      sayLost(`${texts.restarted} ${location.search}`)
    }
  } catch {
    sayLost(texts.lost)
  }
  setTimeout(ask, PAUSE)
}

root.document.on_event("connection_lost", () => sayLost(texts.lost))
// A page that the browser restores from its cache has no socket any more.
addEventListener("pageshow", (event) => event.persisted && location.reload())
setTimeout(ask, PAUSE)
