// The references, as buttons over the plot that stands beside this widget. They follow the hand at once,
// and the server hears of one change at a time, so it has no backlog.
const ARROWS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1]}
const [STEP, STRIDE] = [0.01, 0.1]
const HELP = "Drag it, or use the arrow keys. Delete removes it."

const snap = (value) => Math.round(100 * Math.min(Math.max(value, 0), 1)) / 100
const at = ([x, y]) => `left:${100 * x}%;top:${100 * (1 - y)}%`
const element = (tag, properties) => Object.assign(document.createElement(tag), properties)

export function render({model, view}) {
  const frame = element("div", {className: "over", role: "group", ariaLabel: "References on the map"})
  const handles = frame.appendChild(element("div"))
  const ghost = frame.appendChild(element("button", {className: "ghost", textContent: "+", tabIndex: -1}))
  ghost.ariaLabel = ghost.title = "The bound is largest here. Add a reference."
  ghost.onclick = () => model.following.length && send({point: model.following})
  const queue = []  // Its first message is under way.
  let [nodes, dragging, wanted] = [model.nodes, null, null]

  const pointAt = ({clientX, clientY}) => {
    const {left, bottom, width, height} = frame.getBoundingClientRect()
    return [(clientX - left) / width, (bottom - clientY) / height]
  }
  const send = (message) => {
    const moves = (each) => each.point && each.index === message.index && each.index !== undefined
    if (queue.length > 1 && moves(message) && moves(queue.at(-1))) queue.pop()
    if (queue.push(message) === 1) model.send_msg(message)
  }
  const move = (index, [x, y]) => {
    const point = [snap(x), snap(y)]
    if (String(point) === String(nodes[index])) return
    nodes = nodes.with(index, point)
    draw()
    send({index, point})
  }

  function handle(index) {
    const knob = element("button", {className: "knob", textContent: index + 1, title: HELP})
    const cross = element("button", {className: "cross", textContent: "×", tabIndex: -1})
    cross.ariaLabel = cross.title = `Remove reference ${index + 1}`
    cross.onmousedown = (event) => event.preventDefault()  // or Safari blurs the knob, which hides this button
    cross.onclick = () => send({index})
    knob.onpointerdown = (event) => {
      if (event.button) return
      knob.setPointerCapture(event.pointerId)
      knob.focus({preventScroll: true})
      dragging = pointAt(event).map((value, k) => nodes[index][k] - value)  // from the pointer to the centre
    }
    knob.onpointermove = (event) => {
      if (dragging && knob.hasPointerCapture(event.pointerId)) move(index, pointAt(event).map((value, k) => value + dragging[k]))
    }
    knob.onlostpointercapture = () => {
      dragging = null
      follow()
    }
    knob.onkeydown = (event) => {
      const arrow = ARROWS[event.key]
      if (arrow) move(index, nodes[index].map((value, k) => value + arrow[k] * (event.shiftKey ? STRIDE : STEP)))
      else if (event.key === "Delete" || event.key === "Backspace") send({index})
      else return
      event.preventDefault()
    }
    const both = element("div", {className: "handle"})
    both.append(knob, cross)
    return both
  }

  function draw() {
    while (handles.children.length > nodes.length) {
      if (handles.lastChild.matches(":focus-within")) wanted = nodes.length - 1  // the keyboard goes on from here
      handles.lastChild.remove()
    }
    nodes.forEach(([x, y], index) => {
      const one = handles.children[index] ?? handles.appendChild(handle(index))
      one.style = at([x, y])
      one.firstChild.ariaLabel = `Reference ${index + 1} at θ₁ = ${x}, θ₂ = ${y}`
    })
    ghost.style = model.following.length && !dragging ? at(model.following) : "display:none"
    if (handles.children[wanted]) {
      handles.children[wanted].firstChild.focus()
      wanted = null
    }
  }
  // While the hand is ahead of the server, the server's positions are old ones.
  function follow() {
    if (!queue.length && !dragging) nodes = model.nodes
    draw()
  }
  model.on("nodes", follow)
  model.on("following", draw)
  model.on("msg:custom", (message) => {
    if (message === "done") {
      queue.shift()
      if (queue.length) model.send_msg(queue[0])
    } else wanted = message.focus
    follow()
  })

  function cover(plot) {
    const fit = () => {
      const [theirs, ours] = [plot.el, view.el].map((el) => el.getBoundingClientRect())
      const {left, top, width, height} = plot.frame.bbox
      frame.style = `display:block;left:${theirs.left - ours.left + left}px;top:${theirs.top - ours.top + top}px;
        width:${width}px;height:${height}px`
    }
    plot.repainted.connect(fit)
    new ResizeObserver(fit).observe(view.el)
    plot.el.addEventListener("click", (event) => {
      const point = pointAt(event)
      if (point.every((value) => 0 <= value && value <= 1)) send({point: point.map(snap)})
    })
    fit()
  }
  const waiting = setInterval(() => {
    const plot = view.parent?.child_views?.find((other) => other.frame?.bbox)
    if (!plot) return
    clearInterval(waiting)
    cover(plot)
  }, 30)
  model.on("remove", () => clearInterval(waiting))
  draw()
  return frame
}
