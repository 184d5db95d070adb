// Keeps the address bar in step with the page. Each tab, lesson and enlarged plot is an entry of the history.
const SCREEN = ["tab", "lesson", "enlarged"]
const linkValue = (query, name) => new URLSearchParams(query).get(name)
const differs = (query, name) => linkValue(query, name) !== linkValue(location.search, name)

// Returns a function that writes the address now.
function followAddress(model) {
  let timer = null
  let written = false  // The address of a first visit is only completed, so that Back leaves from there.
  let unanswered = 0  // Steps through the history. Until the server has followed them, its query is an old one.

  const write = (mayPush = true) => {
    clearTimeout(timer)
    if (!model.query || unanswered) return
    const moved = SCREEN.some((name) => differs(model.query, name))
    history[written && mayPush && moved ? "pushState" : "replaceState"](null, "", `?${model.query}`)
    written = true
  }
  model.on("query", () => {
    clearTimeout(timer)
    // Settings wait until the hand rests: changing the address is slow, and Safari limits how often it may be done.
    // Uploads cannot wait, since the browser is about to forget those that the address names.
    if ([...SCREEN, "files"].some((name) => differs(model.query, name))) write()
    else timer = setTimeout(write, written ? 300 : 0)
  })
  addEventListener("popstate", () => {
    unanswered += 1
    const [visit, lesson, enlarged] = SCREEN.map((name) => linkValue(location.search, name) ?? "")
    model.send_msg({visit, lesson, enlarged})
  })
  model.on("msg:custom", ({visited}) => {
    if (!visited) return
    unanswered -= 1
    write(false)
  })
  write()
  return write
}

