// For controls that lie over the plot beside their widget, and follow the hand at once.
const clamp = (value, low, high) => Math.min(Math.max(value, low), high)

// Calls `fit(plot, x, y)` with the plot's corner whenever it may have moved, and at first also `found(plot)`.
function followPlot(model, view, fit, found) {
  const waiting = setInterval(() => {
    const plot = view.parent?.child_views?.find((other) => other.frame?.bbox)
    if (!plot) return
    clearInterval(waiting)
    const moved = () => {
      const [theirs, ours] = [plot.el, view.el].map((el) => el.getBoundingClientRect())
      fit(plot, theirs.left - ours.left, theirs.top - ours.top)
    }
    plot.repainted.connect(moved)
    new ResizeObserver(moved).observe(view.el)
    found(plot)
    moved()
  }, 30)
  model.on("remove", () => clearInterval(waiting))
}

function draggable(knob, {start, move, end}) {
  knob.onpointerdown = (event) => {
    if (event.button) return
    knob.setPointerCapture(event.pointerId)
    knob.focus({preventScroll: true})
    start(event)
  }
  knob.onpointermove = (event) => { if (knob.hasPointerCapture(event.pointerId)) move(event) }
  knob.onlostpointercapture = end
}

