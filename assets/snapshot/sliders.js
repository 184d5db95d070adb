// Shows the recorded frame that the sliders point at.
const byId = (id) => document.getElementById(id)
const sliders = [...document.querySelectorAll("input[type=range]")]
const verdict = document.querySelector(".verdict"), marker = JSON.parse(byId("marker").textContent)
const figures = new Map()  // by card

function showCard(doc, card, pack, frame, empty) {
  card.classList.toggle("veiled", !frame)
  if (!frame || !card.offsetWidth) return
  const {title, description, legend, scale} = pack.value(frame.caption)
  card.querySelector("h2").textContent = title
  card.querySelector(".picture").setAttribute("aria-label", description)
  card.querySelector(".legend").innerHTML = legend
  card.querySelector(".foot").innerHTML = scale
  if (!figures.has(card)) {
    const {rootId} = card.querySelector("[data-root-id]").dataset
    figures.set(card, new RecordedFigure(doc.get_model_by_id(rootId), card, pack, empty))
  }
  figures.get(card).show(frame.models)
}

function showGroup(doc, name, pack, positions) {
  const frame = pack.index.frames[positions.join()]
  document.querySelectorAll(`.card.${name}`).forEach((card, k) => showCard(doc, card, pack, frame.cards[k], pack.index.empty[k]))
  return pack.value(frame.notes)
}

function show(doc, maps, points) {
  const positions = sliders.map((slider) => slider.valueAsNumber)
  for (const slider of sliders) {
    const text = JSON.parse(slider.dataset.texts)[slider.value]
    slider.setAttribute("aria-valuetext", slider.previousElementSibling.textContent = text)
    slider.style.setProperty("--filled", `${100 * slider.value / Math.max(1, slider.max)}%`)
  }
  byId("key").innerHTML = showGroup(doc, "maps", maps, positions.slice(0, 2)).key
  const {sentence, detail, winner} = showGroup(doc, "points", points, positions)
  say(sentence, detail)
  verdict.style.setProperty("--hue", `var(--${winner || "line"})`)
  const [x, y] = marker.points[positions[2]]
  doc.get_model_by_id(marker.id).data = {x: [x], y: [y]}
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
  const update = () => show(Bokeh.documents[0], maps, points)
  for (const slider of sliders) slider.addEventListener("input", update)
  byId("states").addEventListener("click", ({target}) => {
    target.setAttribute("aria-pressed", document.querySelector("main").classList.toggle("states"))
    update()
  })
  update()
  document.body.classList.add("ready")
}
