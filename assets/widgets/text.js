// HTML from the server, changed in place, so that focus, a drag and an open fold all survive.
// A button reports its data-action, and an input its name and value.
const INPUTS = "input[name], select[name], textarea[name]"

const keyOf = (node) => node.getAttribute?.("name") ?? node.getAttribute?.("data-key")
const sameKind = (old, fresh) => old.nodeName === fresh.nodeName && keyOf(old) === keyOf(fresh)
const counterpart = (node, others) => keyOf(node) && others.find((other) => sameKind(node, other))

// A node with a key stays put when others come or go before it, since the user may be typing in it.
function morph(old, fresh) {
  const wanted = [...fresh.childNodes]
  wanted.forEach((node, k) => {
    const kept = counterpart(node, [...old.childNodes].slice(k))
    while (kept && old.childNodes[k] !== kept) old.childNodes[k].remove()
    const there = old.childNodes[k]
    if (!there) old.append(node)
    else if (!sameKind(there, node) && counterpart(there, wanted.slice(k + 1))) there.before(node)
    else if (!sameKind(there, node)) there.replaceWith(node)
    else if (there.isEqualNode(node)) return
    else if (node.nodeType !== Node.ELEMENT_NODE) there.nodeValue = node.nodeValue
    else {
      for (const {name} of [...there.attributes]) {
        if (name !== "open" && !node.hasAttribute(name)) there.removeAttribute(name)
      }
      for (const {name, value} of node.attributes) {
        if (there.getAttribute(name) !== value) there.setAttribute(name, value)
      }
      morph(there, node)
    }
  })
  while (old.childNodes.length > wanted.length) old.lastChild.remove()
}

// An input shows what the server wrote, unless the user is typing in it.
function resetToServerValue(input) {
  if (input.type === "checkbox") input.checked = input.defaultChecked
  else if (input.options) input.selectedIndex = [...input.options].findIndex((option) => option.defaultSelected)
  else if (!input.typing && input.value !== input.defaultValue) input.value = input.defaultValue
}

function valueOf(input) {
  if (input.type === "checkbox") return input.checked
  if (input.type !== "range" && input.type !== "number") return input.value
  return "log" in input.dataset ? Number((10 ** input.valueAsNumber).toPrecision(3)) : input.valueAsNumber
}

// One tip for the whole page, outside every box that could clip it.
function showTip(term) {
  document.getElementById("multipoint-tip")?.remove()
  if (!term) return
  const tip = make("div", {id: "multipoint-tip", role: "tooltip", popover: "manual"})
  const {fontFamily} = getComputedStyle(term)
  tip.textContent = term.getAttribute("aria-description")
  tip.style = `inset:auto;margin:0;max-width:min(24em,90vw);padding:.4em .7em;border-radius:.5em;
    background:#1d2330;color:#fff;border:1px solid #fff4;pointer-events:none;line-height:1.35;
    font-family:${fontFamily};font-size:${getComputedStyle(term.getRootNode().host).fontSize}`
  document.body.append(tip)
  tip.showPopover()
  const [at, size] = [term.getBoundingClientRect(), tip.getBoundingClientRect()]
  tip.style.left = `${Math.max(4, Math.min(at.left, innerWidth - size.width - 8))}px`
  tip.style.top = `${at.top > size.height + 60 ? at.top - size.height - 4 : at.bottom + 4}px`
}

// The keyboard goes on from the main area, which is a stop for Tab only until then.
function skipToMain(header) {
  const main = header.getRootNode().host.parentNode.querySelector(".main")
  main.tabIndex = 0
  main.addEventListener("blur", () => main.removeAttribute("tabindex"), {once: true})
  main.focus()
}

// Bokeh's events do not say whether a finger made them, which gestures.js must know.
addEventListener("pointerdown", ({pointerType}) => { document.documentElement.dataset.pointer = pointerType }, true)

// A menu closes on a press or a key outside it, not on losing the focus: Safari gives a clicked button none, so
// the menu would close between the press on an item and the click.
function closeWhenLeft(menu) {
  const listening = new AbortController()
  const check = (event) => {
    if (!event.composedPath().includes(menu)) menu.open = false
    if (!menu.open) listening.abort()
  }
  for (const name of ["pointerdown", "keyup"]) addEventListener(name, check, {signal: listening.signal, capture: true})
}

export function render({model}) {
  const box = make("div", {className: "text"})
  if (model.role) box.setAttribute("role", model.role)
  const resetInputs = () => queue.length || box.querySelectorAll(INPUTS).forEach(resetToServerValue)
  const {queue, send} = messageQueue(model, (a, b) => a.name && a.name === b.name, resetInputs)

  // Wherever the focus is: the numbers stay open while a slider moves.
  const closeNumbers = ({key}) => {
    const toggle = box.querySelector('[data-action="numbers"]')
    if (key !== "Escape" || !toggle?.offsetWidth || queue.length) return
    if (box.matches(":focus-within")) toggle.focus()
    toggle.click()
  }
  const show = () => {
    const root = box.getRootNode()
    const focused = root.activeElement
    morph(box, make("template", {innerHTML: model.html}).content)
    resetInputs()
    if (box.querySelector(".popover")) addEventListener("keydown", closeNumbers, true)
    else removeEventListener("keydown", closeNumbers, true)
    if (focused && !focused.isConnected) {  // the keyboard goes on from here
      box.tabIndex = -1
      box.focus({preventScroll: true})
    }
  }
  model.on("html", show)

  const report = (input) => {
    const value = valueOf(input)
    input.typing = false
    if (Number.isNaN(value)) resetToServerValue(input)
    else send({name: input.name, value})
  }
  box.addEventListener("input", ({target}) => {
    if (target.type === "range") report(target)
    else target.typing = true
  })
  box.addEventListener("change", ({target}) => target.type === "range" || report(target))
  box.addEventListener("click", (event) => {
    const {target} = event
    showTip(target.closest(".term"))
    if (target.closest(".skip")) {
      event.preventDefault()
      skipToMain(box)
    }
    const action = target.closest("[data-action]")?.dataset.action
    if (action === undefined) return
    const menu = target.closest("details.menu")
    if (menu) close(menu)
    send({action})
  })

  const close = (menu) => {
    menu.open = false
    menu.querySelector("summary").focus()
  }
  box.addEventListener("toggle", ({target}) => target.matches(".menu[open]") && closeWhenLeft(target), true)
  box.addEventListener("keydown", ({key, target, ctrlKey, metaKey}) => {
    if (key === "Enter" && (ctrlKey || metaKey) && target.matches("textarea")) report(target)
    if (key === "Escape") {
      showTip(null)
      box.querySelectorAll("details.menu[open]").forEach(close)
    }
    if (target.role !== "tab") return
    const next = {ArrowRight: target.nextElementSibling, ArrowLeft: target.previousElementSibling}[key]
    next?.focus()
  })
  for (const name of ["pointerover", "focusin"]) box.addEventListener(name, ({target}) => showTip(target.closest(".term")))
  box.addEventListener("pointerleave", ({pointerType}) => pointerType === "touch" || showTip(null))
  box.addEventListener("focusout", ({target}) => {
    target.typing = false
    showTip(null)
  })
  show()
  return box
}
