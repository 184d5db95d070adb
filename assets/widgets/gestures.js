// On a map: a tap or a drag from the marker moves the marker, any other drag pans, and Ctrl with the wheel zooms.
// A finger scrolls the page instead, unless it pulls the marker sideways or the map fills the screen.
const REACH = 22  // pixels around the marker

export default ({plot, marker, request, pans, memory}, event) => {
  const {x_range: X, y_range: Y} = plot
  const [perX, perY] = [(X.end - X.start) / plot.inner_width, (Y.end - Y.start) / plot.inner_height]
  const ask = (kind, ...values) => { request.tags = [kind, values, performance.now()] }
  const askWindow = () => ask("window", X.start, X.end, Y.start, Y.end)
  const askMarker = () => {
    let point = [Math.min(Math.max(event.x, X.start), X.end), Math.min(Math.max(event.y, Y.start), Y.end)]
    const [digits] = marker.tags
    if (digits !== undefined) {  // It need not wait for the server, which then has nothing to send back.
      point = point.map((value) => Math.round(value * 10 ** digits) / 10 ** digits)
      marker.data = {x: [point[0]], y: [point[1]]}
    }
    ask("marker", ...point)
  }

  if (event.event_name.endsWith("tap")) {
    if (X.start <= event.x && event.x <= X.end && Y.start <= event.y && event.y <= Y.end) askMarker()
  } else if (event.event_name === "rangesupdate") {
    askWindow()
  } else if (event.event_name === "panstart") {
    const away = Math.hypot((event.x - marker.data.x[0]) / perX, (event.y - marker.data.y[0]) / perY)
    memory.drag = {sx: event.sx, sy: event.sy, x: X.start, y: Y.start, onMarker: away < REACH || !pans}
  } else if (memory.drag) {
    const {drag} = memory
    const [across, down] = [event.sx - drag.sx, event.sy - drag.sy]
    const {pointer, enlarged} = document.documentElement.dataset
    drag.scrolls ??= pointer === "touch" && !enlarged && !(drag.onMarker && Math.abs(across) > Math.abs(down))
    if (drag.scrolls) return
    if (drag.onMarker) return askMarker()
    const [x, y] = [drag.x - across * perX, drag.y + down * perY]
    X.setv({start: x, end: x + X.end - X.start})
    Y.setv({start: y, end: y + Y.end - Y.start})
    askWindow()
  }
}
