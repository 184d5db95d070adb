// On a map: a tap or a drag from the marker moves the marker, any other drag pans, and the wheel zooms.
export default ({plot, marker, request, pans}, event) => {
  const {x_range: X, y_range: Y} = plot
  const [perX, perY] = [(X.end - X.start) / plot.inner_width, (Y.end - Y.start) / plot.inner_height]
  const ask = (kind, ...values) => { request.tags = [kind, values, performance.now()] }
  const askWindow = () => ask("window", X.start, X.end, Y.start, Y.end)
  const askMarker = () => ask(
    "marker", Math.min(Math.max(event.x, X.start), X.end), Math.min(Math.max(event.y, Y.start), Y.end))

  if (event.event_name.endsWith("tap")) {
    if (X.start <= event.x && event.x <= X.end && Y.start <= event.y && event.y <= Y.end) askMarker()
  } else if (event.event_name === "rangesupdate") {
    askWindow()
  } else if (event.event_name === "panstart") {
    const away = Math.hypot((event.x - marker.data.x[0]) / perX, (event.y - marker.data.y[0]) / perY)
    plot.grabbed = away < 22 || !pans ? null : {sx: event.sx, sy: event.sy, x: X.start, y: Y.start}
  } else if (plot.grabbed) {
    const x = plot.grabbed.x - (event.sx - plot.grabbed.sx) * perX
    const y = plot.grabbed.y + (event.sy - plot.grabbed.sy) * perY
    X.setv({start: x, end: x + X.end - X.start})
    Y.setv({start: y, end: y + Y.end - Y.start})
    askWindow()
  } else {
    askMarker()
  }
}
