// HTML that changes without making Bokeh lay out every plot again. Buttons in it report their data-action.
export function render({model, el}) {
  const box = document.createElement("div")
  box.style.width = "100%"
  if (model.role) box.setAttribute("role", model.role)
  const show = () => {
    const focused = box.getRootNode().activeElement?.dataset?.action
    box.innerHTML = model.html
    if (focused === undefined) return
    // The keyboard keeps its place: on the same button, or else here, from where Tab goes on.
    const same = [...box.querySelectorAll("[data-action]")].find((button) => button.dataset.action === focused)
    if (!same) box.tabIndex = -1
    ;(same ?? box).focus({preventScroll: true})
  }
  box.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action
    if (action) model.send_msg(action)
  })
  model.on("html", show)
  show()
  return box
}
