// The target and the second reference, as sliders over a plot along z.
const ARROWS = {ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1}
const STRIDE = 5  // steps of an arrow key with Shift
// Each pin's place z, its value at a place, and its value some key steps further.
const PINS = {
  target: {
    text: "target", label: "Target t, on the plot",
    place: ({target, spacing}) => target * spacing,
    at: (z, {spacing}) => z / spacing,
    stepped: (value, steps) => value + 0.02 * steps,
    rounded: (value) => clamp(Math.round(100 * value) / 100, -100, 100),
  },
  spacing: {
    text: "G₂", label: "Second reference ε, on the plot",
    place: ({spacing}) => spacing,
    at: (z) => z,
    stepped: (value, steps) => value * 1.05 ** steps,
    rounded: (value) => Number(clamp(value, 1e-3, 100).toPrecision(3)),
  },
}

export function render({model, view}) {
  const cover = make("div", {className: "cover"})
  let [values, plot, grip] = [{target: model.target, spacing: model.spacing}, null, null]

  const {queue, send} = messageQueue(model, (a, b) => a.name === b.name, follow)
  const move = (name, exact) => {
    const value = PINS[name].rounded(exact)
    if (value === values[name]) return
    values = {...values, [name]: value}
    draw()
    send({name, value, held: grip !== null})
  }

  const knobs = Object.entries(PINS).map(([name, pin]) => {
    const knob = make("div", {
      className: `pin ${name}`, textContent: pin.text, tabIndex: 0, role: "slider", ariaLabel: pin.label,
      title: "Drag it, or use the arrow keys.",
    })
    draggable(knob, {
      start: (event) => grip = plot.frame.x_scale.compute(pin.place(values)) - event.clientX,  // to the tip
      move(event) {
        const {x_scale, bbox} = plot.frame
        if (grip !== null) move(name, pin.at(x_scale.invert(clamp(event.clientX + grip, bbox.left, bbox.right)), values))
      },
      end() {
        grip = null
        send({name: "release"})
      },
    })
    knob.onkeydown = (event) => {
      if (!ARROWS[event.key]) return
      event.preventDefault()
      move(name, pin.stepped(values[name], ARROWS[event.key] * (event.shiftKey ? STRIDE : 1)))
    }
    return cover.appendChild(knob)
  })

  function draw() {
    if (!plot) return
    const {x_scale, y_scale, bbox} = plot.frame
    Object.entries(PINS).forEach(([name, pin], k) => {
      const x = clamp(x_scale.compute(pin.place(values)), bbox.left, bbox.right)
      const y = clamp(y_scale.compute(model.heights[k]), bbox.top, bbox.bottom)
      knobs[k].style = `left:${x}px;top:${y}px`
      knobs[k].ariaValueNow = knobs[k].ariaValueText = values[name]
    })
  }
  // While the hand is ahead of the server, the server's values are old ones.
  function follow() {
    if (!queue.length && grip === null) values = {target: model.target, spacing: model.spacing}
    draw()
  }
  for (const name of ["target", "spacing", "heights"]) model.on(name, follow)

  const fit = (plot, x, y) => {
    cover.style = `display:block;left:${x}px;top:${y}px`
    draw()
  }
  followPlot(model, view, fit, (found) => plot = found)
  return cover
}
