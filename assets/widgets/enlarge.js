// While a plot is enlarged: the keys that move the sliders, and the bar that names them. layout.css lays it out.
const STEPS = {ArrowRight: 1, ArrowLeft: -1, PageDown: 1, PageUp: -1}  // a presenter's remote sends the last two
const TURNS = {ArrowDown: 1, ArrowUp: -1}
const SHIFTED_STEPS = 10
const DOUBLE_CLICK = {milliseconds: 500, pixels: 8}
const BAR_REFRESH = 100  // milliseconds
const BAR = `<div><span class="chosen"></span>
  <span class="keys move"><kbd>←</kbd> <kbd>→</kbd> move it, faster with <kbd>Shift</kbd></span>
  <span class="keys turn"><kbd>↑</kbd> <kbd>↓</kbd> another slider</span>
  <button class="button" aria-label="Back to all plots" aria-keyshortcuts="Escape"><kbd>Esc</kbd> Back to all plots</button></div>`

// The visible elements that match, through all shadow roots.
function findAll(root, selector) {
  return [...(root.shadowRoot ?? root).querySelectorAll("*")].flatMap((element) => [
    ...element.matches(selector) && element.offsetWidth ? [element] : [],
    ...element.shadowRoot && element.offsetWidth ? findAll(element, selector) : [],
  ])
}

// The button is gone after the first click, and the second would hit whatever took its place.
function ignoreSecondClick(first) {
  const signal = AbortSignal.timeout(DOUBLE_CLICK.milliseconds)
  const ignore = (event) => {
    if (Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) > DOUBLE_CLICK.pixels) return
    event.preventDefault()
    event.stopImmediatePropagation()
  }
  for (const name of ["pointerdown", "mousedown", "click"]) addEventListener(name, ignore, {signal, capture: true})
}

class Presenter {
  // `app()` gives the page's outermost box, and `leave()` asks for all plots again.
  constructor(app, leave) {
    Object.assign(this, {app, leave, listening: null, name: ""})
    this.bar = make("div", {className: "presenter", hidden: true, innerHTML: BAR})
    this.back = this.bar.querySelector("button")
    this.back.onclick = leave
    addEventListener("click", (event) => {
      const path = event.composedPath()
      const resizes = path.some((node) => node === this.back || node.matches?.(".enlarge, .shrink"))
      if (resizes && event.detail && path.includes(app())) ignoreSecondClick(event)
    })
  }

  present(on) {
    if (on === Boolean(this.listening)) return
    this.bar.hidden = !on
    if (on) this.start()
    else this.stop()
  }

  start() {
    this.listening = new AbortController()
    this.card = this.focused = null
    document.documentElement.dataset.enlarged = "true"  // for gestures.js
    addEventListener("keydown", (event) => this.onKey(event), {signal: this.listening.signal, capture: true})
    // Sliders come, go and move by many causes, in shadow roots that no one observer sees.
    this.timer = setInterval(() => this.refresh(), BAR_REFRESH)
    this.refresh()
  }

  // The keyboard goes on from the button that enlarged the plot, once that is back.
  stop() {
    this.listening.abort()
    this.listening = null
    clearInterval(this.timer)
    delete document.documentElement.dataset.enlarged
    const {card} = this
    const refocus = (framesLeft) => {
      const [button] = findAll(card, ".enlarge")
      if (button) button.focus()
      else if (framesLeft && !this.listening) requestAnimationFrame(() => refocus(framesLeft - 1))
    }
    if (card) requestAnimationFrame(() => refocus(30))
  }

  sliders() {
    return findAll(this.app(), 'input[type="range"]')
  }

  // The one with the focus, or the one that last had it; at first, one that is worth a play button.
  chosen(sliders) {
    const slider = sliders.find((each) => each.matches(":focus"))
      ?? sliders.find(({name}) => name === this.name)
      ?? sliders.find((each) => each.parentNode.querySelector("button"))
      ?? sliders[0]
    this.name = slider?.name ?? this.name
    return slider
  }

  refresh() {
    const sliders = this.sliders(), slider = this.chosen(sliders)
    const words = slider ? `${slider.getAttribute("aria-label")} = ${slider.getAttribute("aria-valuetext")}` : ""
    const label = this.bar.querySelector(".chosen")
    if (label.textContent !== words) label.textContent = words
    this.bar.querySelector(".move").hidden = !slider
    this.bar.querySelector(".turn").hidden = sliders.length < 2
    this.card = findAll(this.app(), ".card.enlarged")[0] ?? this.card
    if (this.card && !this.focused) {
      this.focused = slider ?? this.back
      this.focused.focus()
      slider?.scrollIntoView({block: "center"})
    }
  }

  onKey(event) {
    const {key} = event, [target] = event.composedPath()
    if (event.ctrlKey || event.metaKey || event.altKey) return
    if (key === "Escape") {
      const [menu] = findAll(this.app(), ".menu[open], .popover")  // text.js closes these first
      if (!menu && !event.repeat && !target.typing) this.leave()
      return
    }
    // Text, tabs and the handles on a plot have their own use for the arrows, and a list for up and down.
    if (target.matches?.('textarea, [type="text"], [type="number"], [role="tab"], .cover *')) return
    if (!STEPS[key] && (!TURNS[key] || target.matches?.("select"))) return
    const sliders = this.sliders()
    let slider = this.chosen(sliders)
    if (!slider) return
    event.preventDefault()
    if (TURNS[key]) slider = sliders.at((sliders.indexOf(slider) + TURNS[key]) % sliders.length)
    slider.focus()
    if (STEPS[key]) {
      const before = slider.value
      slider.valueAsNumber += STEPS[key] * (event.shiftKey ? SHIFTED_STEPS : 1) * (slider.step || 1)
      if (slider.value !== before) slider.dispatchEvent(new Event("input", {bubbles: true}))
    }
    this.refresh()
  }
}

