// What stands above a plot: its title, downloads, legend, and a description for screen readers.
export function render({model, el, view}) {
  el.innerHTML = `<div class="title"><h2></h2><details class="menu"><summary title="Download">
    <svg viewBox="0 0 16 16" aria-hidden="true"><path d="M8 2v8M4.5 7 8 10.5 11.5 7M3 13.5h10"/></svg></summary>
    <div>${["SVG", "PNG", "CSV", "NPZ"].map((kind) => `<button>${kind}</button>`).join("")}</div></details></div>
    <div class="legend"></div><div class="description" role="img"></div>`
  const [heading, menu, summary, key, picture] =
    ["h2", "details", "summary", ".legend", ".description"].map((selector) => el.querySelector(selector))
  let shown = {}
  const show = () => {
    const {title, legend = "", description} = model.text
    if (title !== shown.title) summary.setAttribute("aria-label", `Download: ${heading.textContent = title}`)
    if (legend !== shown.legend) key.innerHTML = legend
    picture.setAttribute("aria-label", description)
    shown = {title, legend}
  }
  for (const button of menu.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      model.send_msg(button.textContent.toLowerCase())
      menu.open = false
      summary.focus()
    })
  }
  menu.addEventListener("keydown", (event) => { if (event.key === "Escape") menu.open = false })
  // The plot has no use for keys, so it need not be a nameless stop for Tab.
  setTimeout(() => view.parent?.child_views?.forEach((other) => other.canvas_view?.events_el.removeAttribute("tabindex")))
  model.on("text", show)
  show()
}
