// The references, as buttons over their map.
const ARROWS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1]}
const [STEP, STRIDE] = [0.01, 0.1]
const HELP = "Drag it, or use the arrow keys. Delete removes it."

const snap = (value) => Math.round(100 * clamp(value, 0, 1)) / 100
const at = ([x, y]) => `left:${100 * x}%;top:${100 * (1 - y)}%`

export function render({model, view}) {
  const cover = make("div", {className: "cover", role: "group", ariaLabel: "References on the map"})
  const handles = cover.appendChild(make("div"))
  const ghost = cover.appendChild(make("button", {className: "ghost", textContent: "+", tabIndex: -1}))
  ghost.ariaLabel = ghost.title = "The bound is largest here. Add a reference."
  ghost.onclick = () => model.following.length && send({point: model.following})
  let [nodes, dragging, wanted] = [model.nodes, null, null]

  const pointAt = ({clientX, clientY}) => {
    const {left, bottom, width, height} = cover.getBoundingClientRect()
    return [(clientX - left) / width, (bottom - clientY) / height]
  }
  const moves = ({point, index}) => point && index !== undefined
  const {queue, send} = messageQueue(model, (a, b) => moves(a) && moves(b) && a.index === b.index, (message) => {
    wanted = message.focus ?? wanted
    follow()
  })
  const move = (index, [x, y]) => {
    const point = [snap(x), snap(y)]
    if (String(point) === String(nodes[index])) return
    nodes = nodes.with(index, point)
    draw()
    send({index, point})
  }

  function handle(index) {
    const knob = make("button", {className: "knob", textContent: index + 1, title: HELP})
    const cross = make("button", {className: "cross", textContent: "×", tabIndex: -1})
    cross.ariaLabel = cross.title = `Remove reference ${index + 1}`
    cross.onmousedown = (event) => event.preventDefault()  // or Safari blurs the knob, which hides this button
    cross.onclick = () => send({index})
    draggable(knob, {
      start: (event) => dragging = pointAt(event).map((value, k) => nodes[index][k] - value),  // to the centre
      move: (event) => dragging && move(index, pointAt(event).map((value, k) => value + dragging[k])),
      end() {
        dragging = null
        follow()
      },
    })
    knob.onkeydown = (event) => {
      const arrow = ARROWS[event.key]
      if (arrow) move(index, nodes[index].map((value, k) => value + arrow[k] * (event.shiftKey ? STRIDE : STEP)))
      else if (event.key === "Delete" || event.key === "Backspace") send({index})
      else return
      event.preventDefault()
    }
    const both = make("div", {className: "handle"})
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

  const fit = (plot, x, y) => {
    const {left, top, width, height} = plot.frame.bbox
    cover.style = `display:block;left:${x + left}px;top:${y + top}px;width:${width}px;height:${height}px`
  }
  followPlot(model, view, fit, (plot) => plot.el.addEventListener("click", (event) => {
    const point = pointAt(event)
    if (point.every((value) => 0 <= value && value <= 1)) send({point: point.map(snap)})
  }))
  draw()
  return cover
}
