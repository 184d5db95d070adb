// A lesson's column goes back to its top when the page turns, and the keyboard goes on from there.
export function render({model, view}) {
  model.on("page", () => {
    const column = view.parent
    const hadFocus = column.el.matches(":focus-within")
    const inMenu = column.child_views[0].el.matches(":focus-within")  // whose arrow keys must keep working
    setTimeout(() => {
      column.parent.el.scrollTop = 0
      if (!hadFocus || inMenu) return
      column.child_views[1].el.shadowRoot.querySelector('.lesson > [tabindex="-1"]')?.focus({preventScroll: true})
    })
  })
  return document.createElement("div")
}
