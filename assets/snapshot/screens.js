// Builds the boxes, texts and figures that snapshot/screens.py recorded. As on the live page, each has a
// shadow root of its own, so that the page's style sheets and widgets/text.js apply unchanged.
const parsedSheets = new Map()

function styleSheet(css) {
  if (!parsedSheets.has(css)) {
    parsedSheets.set(css, new CSSStyleSheet())
    parsedSheets.get(css).replaceSync(css)
  }
  return parsedSheets.get(css)
}

function host(className, sheets) {
  const element = make("div", {className})
  element.attachShadow({mode: "open"}).adoptedStyleSheets = sheets.map(styleSheet)
  return element
}

// What Bokeh gives a column.
const COLUMN = `:host { display: flex; flex-direction: column; position: relative; box-sizing: border-box; }
  .plot { position: relative; } .plot > div { position: absolute; inset: 0; }`

function makeBox(className, sheets, ...children) {
  const element = host(className, [COLUMN, ...sheets])
  element.shadowRoot.append(...children)
  return element
}

// `onMessage` gets what text.js would send to a server: {action} or {name, value}.
function makeText(className, sheets, onMessage, role = "") {
  const element = host(className, [":host { position: relative; }", ...sheets]), listeners = {}
  const model = {
    html: "",
    role,
    on: (name, listener) => listeners[name] = listener,
    send_msg(message) {
      onMessage(message)
      queueMicrotask(() => listeners["msg:custom"]("done"))
    },
  }
  element.shadowRoot.append(render({model, view: {el: element}}))
  element.write = (html) => {
    if (html === model.html) return
    model.html = html
    listeners.html()
  }
  return element
}

// The main area of one lesson. `sheets` are added to those of each text. `onSize` gets the card to
// enlarge, or null to go back.
class RecordedScreens {
  constructor(pack, sheets, onSize) {
    Object.assign(this, {pack, sheets, onSize, elements: new Map()})
  }

  // The node of this card and those around it, outermost first; or none, if the card is not in this frame.
  pathTo(card, position) {
    const node = this.pack.value(position)
    if (this.elements.get(node.key) === card) return [node]
    const inner = (node.children ?? []).map((child) => this.pathTo(card, child)).find((path) => path.length)
    return inner ? [node, ...inner] : []
  }

  // The element for the node at this position in the pack. Each key's element is made once.
  // `path` leads to the enlarged card. The boxes on it get the classes and children that `Board` would give them.
  build(position, path = []) {
    const node = this.pack.value(position)
    if (!this.elements.has(node.key)) this.elements.set(node.key, this.make(node))
    const element = this.elements.get(node.key)
    if (node.models) {
      element.models = node.models
      element.figure?.show(node.models)
      return element
    }
    const depth = path.findIndex(({key}) => key === node.key)
    let {classes, children} = node
    if (depth > 0 && depth === path.length - 1) classes = [...classes, "enlarged"]
    else if (depth > 0) {
      const first = (name) => children.find((child) => this.pack.value(child).classes.includes(name))
      const headline = first("verdict") ?? first("intro") ?? first("headline")
      const tools = path.at(-1).classes.includes("touch") ? first("tools") : undefined
      classes = depth === 1 && path.at(-1).classes.includes("square") ? ["presenting", "beside"] : ["presenting"]
      children = children.filter((child) => [headline, tools].includes(child) || this.pack.value(child).key === path[depth + 1].key)
    }
    element.className = classes.join(" ")
    if (children) {
      for (const [name, value] of Object.entries(node.style)) element.style.setProperty(name, value)
      setChildren(element.shadowRoot, children.map((child) => this.build(child, path)))
    } else {
      element.write(this.pack.value(node.html))
    }
    return element
  }

  make(node) {
    if (node.models) return this.makePlot(this.pack.index.figures[node.key])
    const sheets = node.sheets.map(this.pack.value)
    if (node.children) return makeBox("", sheets)
    // Its other buttons need a server.
    const text = makeText("", [...this.sheets, ...sheets], ({action}) => {
      if (action === "enlarge") this.onSize(text.getRootNode().host)
      if (action === "shrink") this.onSize(null)
    }, node.role)
    return text
  }

  makePlot({item, empty}) {
    const element = make("div", {className: "plot", ariaBusy: "true"})
    const embed = async () => {
      const doc = Bokeh.require("document").Document.from_json(JSON.parse(this.pack.value(item)).doc)
      element.figure = new RecordedFigure(doc.roots()[0], element, this.pack, empty)
      element.figure.show(element.models)  // before the first paint
      await Bokeh.embed.add_document_standalone(doc, element.appendChild(document.createElement("div")))
      element.ariaBusy = null
    }
    // Bokeh needs the element to be on the page.
    const observer = new ResizeObserver(() => {
      if (!element.isConnected) return
      observer.disconnect()
      embed()
    })
    observer.observe(element)
    return element
  }
}

function setChildren(parent, children) {
  const now = [...parent.children]
  if (now.length !== children.length || children.some((child, k) => child !== now[k])) parent.replaceChildren(...children)
}
