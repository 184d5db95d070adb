// HTML that changes without making Bokeh lay out every plot again. Buttons in it report their data-action.
export function render({model, el}) {
  const box = document.createElement("div")
  box.style.width = "100%"
  if (model.role) box.setAttribute("role", model.role)
  const show = () => {
    const focused = box.getRootNode().activeElement?.dataset?.action
    box.innerHTML = model.html
    for (const button of box.querySelectorAll("[data-action]")) {
      if (button.dataset.action === focused) button.focus()
    }
  }
  box.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action
    if (action) model.send_msg(action)
  })
  model.on("html", show)
  show()
  return box
}
