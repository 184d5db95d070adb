// Shows the recorded frame that the sliders point at.
const byId = (id) => document.getElementById(id)
const sliders = [...document.querySelectorAll("input[type=range]")]
const verdict = document.querySelector(".verdict"), marker = JSON.parse(byId("marker").textContent)
const shown = new Map()  // for each card and each of its models, the place of the value that it has

function showCard(doc, card, pack, frame, empty) {
  card.classList.toggle("veiled", !frame)
  if (!frame) return
  const {title, description, legend, scale} = pack.value(frame.caption)
  card.querySelector("h2").textContent = title
  card.querySelector(".picture").setAttribute("aria-label", description)
  card.querySelector(".legend").innerHTML = legend
  card.querySelector(".foot").innerHTML = scale
  const models = {...empty, ...frame.models}
  for (const [id, place] of Object.entries(models)) {
    if (shown.get(card)?.[id] !== place) doc.get_model_by_id(id).setv(pack.value(place))
  }
  shown.set(card, models)
}

function showRow(doc, name, pack, places) {
  const frame = pack.index.frames[places.join()]
  document.querySelectorAll(`.card.${name}`).forEach((card, k) => showCard(doc, card, pack, frame.cards[k], pack.index.empty[k]))
  return pack.value(frame.notes)
}

function show(doc, maps, points) {
  const places = sliders.map((slider) => slider.valueAsNumber)
  for (const slider of sliders) {
    const text = JSON.parse(slider.dataset.texts)[slider.value]
    slider.setAttribute("aria-valuetext", slider.previousElementSibling.textContent = text)
    slider.style.setProperty("--filled", `${100 * slider.value / Math.max(1, slider.max)}%`)
  }
  byId("key").innerHTML = showRow(doc, "maps", maps, places.slice(0, 2)).key
  const {sentence, detail, winner} = showRow(doc, "points", points, places)
  say(sentence, detail)
  verdict.style.setProperty("--hue", `var(--${winner || "line"})`)
  const [x, y] = marker.points[places[2]]
  doc.get_model_by_id(marker.id).data = {x: [x], y: [y]}
}

// The type of the axes grows with the page's, and so do the borders that hold it.
function followType(plots) {
  const borders = plots.map((plot) => [plot.min_border_left, plot.min_border_bottom])
  const magnify = () => {
    const zoom = parseFloat(getComputedStyle(document.body).fontSize) / 14, size = `${Math.round(13 * zoom)}px`
    plots.forEach((plot, k) => {
      const [left, bottom] = borders[k].map((border) => Math.round(zoom * border))
      plot.setv({min_border_left: left, min_border_bottom: bottom})
      for (const axis of [plot.below[0], plot.left[0]]) {
        axis.setv({major_label_text_font_size: size, axis_label_text_font_size: size})
      }
    })
  }
  addEventListener("resize", magnify)
  magnify()
}

function say(sentence, detail) {
  verdict.querySelector("h1").textContent = sentence
  verdict.querySelector("p").textContent = detail
}

if (typeof DecompressionStream === "undefined") {
  say("This browser is too old for the snapshot.", "It opens in Chrome, Edge, Firefox or Safari from mid-2023 on.")
} else {
  const [maps, points] = await Promise.all(["maps", "points"].map((name) => unpack(byId(`${name}-pack`).textContent)))
  while (!Bokeh.documents[0]?.is_idle) await new Promise((resolve) => setTimeout(resolve, 20))
  // The plots have no use for keys, so they need not be nameless stops for Tab.
  for (const view of Bokeh.index.roots) view.canvas_view?.events_el.removeAttribute("tabindex")
  followType(Bokeh.documents[0].roots().filter((root) => root.below))
  const update = () => show(Bokeh.documents[0], maps, points)
  for (const slider of sliders) slider.addEventListener("input", update)
  update()
  document.body.classList.add("ready")
}
