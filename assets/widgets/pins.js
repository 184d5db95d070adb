// The target and the references, as sliders over a plot along a line.
const ARROWS = {ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1}
const STRIDE = 5  // steps of an arrow key with Shift

// A pin whose value is its place on the axis of a parameter. It never lands on the `other` one.
const onAxis = (name, kind, text, label, other) => ({
  kind, text, label, other,
  place: (values) => values[name],
  at: (z) => z,
  stepped: (value, steps, {low, high, step}) => value + steps * step * Math.max(1, Math.round((high - low) / step / 100)),
  rounded: (value, {low, high, step}) => clamp(Number((step * Math.round(value / step)).toPrecision(14)), low, high),
})
// Each pin's place z, its value at a place, and its value some key steps further.
const PINS = {
  target: {
    kind: "target", text: () => "target", label: "Target t, on the plot",
    place: ({target, spacing}) => target * spacing,
    at: (z, {spacing}) => z / spacing,
    stepped: (value, steps) => value + 0.02 * steps,
    rounded: (value) => clamp(Math.round(100 * value) / 100, -100, 100),
  },
  spacing: {
    kind: "reference", text: () => "G₂", label: "Second reference ε, on the plot",
    place: ({spacing}) => spacing,
    at: (z) => z,
    stepped: (value, steps) => value * 1.05 ** steps,
    rounded: (value) => Number(clamp(value, 1e-3, 100).toPrecision(3)),
  },
  lambda_target: onAxis("lambda_target", "target", () => "target", "Target, on the plot"),
  lambda1: onAxis("lambda1", "reference", ({symbol}) => `${symbol}₁`, "First reference, on the plot", "lambda2"),
  lambda2: onAxis("lambda2", "reference", ({symbol}) => `${symbol}₂`, "Second reference, on the plot", "lambda1"),
}

export function render({model, view}) {
  const cover = make("div", {className: "cover"})
  let [values, plot, grip] = [model.values, null, null]
  const pins = Object.keys(values).map((name) => [name, PINS[name]])

  const {queue, send} = messageQueue(model, (a, b) => a.name === b.name, follow)
  const move = (name, exact) => {
    const value = PINS[name].rounded(exact, model.axis)
    if (value === values[name] || value === values[PINS[name].other]) return false
    values = {...values, [name]: value}
    draw()
    send({name, value, held: grip !== null})
    return true
  }

  const knobs = pins.map(([name, pin]) => {
    const knob = make("div", {
      className: `pin ${pin.kind}`, tabIndex: 0, role: "slider", ariaLabel: pin.label,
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
      const steps = ARROWS[event.key] * (event.shiftKey ? STRIDE : 1)
      const by = (steps) => move(name, pin.stepped(values[name], steps, model.axis))
      if (!by(steps) && pin.other) by(2 * steps)  // over the other reference
    }
    return cover.appendChild(knob)
  })

  function draw() {
    if (!plot) return
    const {x_scale, y_scale, bbox} = plot.frame
    pins.forEach(([name, pin], k) => {
      const x = clamp(x_scale.compute(pin.place(values)), bbox.left, bbox.right)
      const y = clamp(y_scale.compute(model.heights[name] ?? y_scale.invert(bbox.vcenter)), bbox.top, bbox.bottom)
      knobs[k].textContent = pin.text(model.axis)
      knobs[k].style = `left:${x}px;top:${y}px`
      knobs[k].ariaValueNow = knobs[k].ariaValueText = values[name]
    })
  }
  // While the hand is ahead of the server, the server's values are old ones.
  function follow() {
    if (!queue.length && grip === null) values = model.values
    draw()
  }
  for (const name of ["values", "heights", "axis"]) model.on(name, follow)

  const fit = (plot, x, y) => {
    cover.style = `display:block;left:${x}px;top:${y}px`
    draw()
  }
  followPlot(model, view, fit, (found) => plot = found)
  return cover
}
