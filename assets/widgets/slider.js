// A slider with a number box. The box takes any value; the slider covers low to high.
export function render({model, el}) {
  el.innerHTML = `<div class="slider"><label for="range"></label><input id="box" type="number" step="any">
    <input id="range" type="range"></div>`
  const [label, box, range] = el.firstChild.children
  const position = (value) => model.log ? Math.log10(value) : value
  const show = () => {
    label.textContent = model.label
    box.setAttribute("aria-label", `${model.label}, as a number`)
    Object.assign(range, {min: position(model.low), max: position(model.high), step: model.step})
    range.value = position(model.value)
    const value = Number(model.value.toPrecision(8))
    box.value = value && Math.abs(value) < 1e-3 ? Number(value.toPrecision(5)).toExponential() : value
    range.setAttribute("aria-valuetext", box.value)
    const share = (range.value - range.min) / (range.max - range.min)
    range.style.setProperty("--filled", `${100 * share}%`)
  }
  range.addEventListener("input", () => {
    const at = range.valueAsNumber
    model.value = model.log ? Number((10 ** at).toPrecision(3)) : at
  })
  box.addEventListener("change", () => {
    if (Number.isFinite(box.valueAsNumber)) model.value = box.valueAsNumber
    show()
  })
  model.on(["label", "value", "low", "high", "step"], show)
  show()
}
