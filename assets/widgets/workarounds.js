// The browser's half of live/workarounds.py, which lists and explains these.
const LONGEST_TIMEOUT = 2 ** 31 - 1  // milliseconds

function deferLayout(root) {
  const compute = root.compute_layout.bind(root)
  let isStale = false
  root.invalidate_layout = () => {
    isStale = true
    requestAnimationFrame(() => isStale && root.el.isConnected && root.compute_layout())
  }
  // A plot that repaints may ask for this before that frame, when a new plot has no layout to compute yet.
  root.compute_layout = () => {
    if (isStale) root.update_layout()
    isStale = false
    compute()
  }
}

function followResizes(root) {
  const plots = new WeakMap()  // by their elements
  const isBehind = ({bbox, layout}) => layout && (bbox.width !== layout.bbox.width || bbox.height !== layout.bbox.height)
  const observer = new ResizeObserver((entries) => requestAnimationFrame(() => {
    for (const {target} of entries) {
      if (target.offsetWidth && plots.has(target) && isBehind(plots.get(target))) root.compute_layout()
      if (!target.isConnected && plots.delete(target)) observer.unobserve(target)
    }
  }))
  const watch = (view) => {
    if (!view.frame) return view.child_views?.forEach(watch)
    if (plots.has(view.el)) return
    plots.set(view.el, view)
    observer.observe(view.el)
  }
  const compute = root.compute_layout
  root.compute_layout = () => {
    compute.call(root)
    watch(root)
  }
}

// Only for presses inside `root`: the other plots of a notebook keep their long press.
function dragAfterRest(root) {
  const {UIGestures} = Bokeh.require("core/ui_gestures")
  root.el.addEventListener("pointerdown", () => {
    const usual = UIGestures.press_threshold
    if (usual === LONGEST_TIMEOUT) return
    UIGestures.press_threshold = LONGEST_TIMEOUT
    setTimeout(() => { UIGestures.press_threshold = usual })
  }, true)
}

function stopEchoes(channel) {
  const send = channel._document_changed
  channel._document_changed = (event) => event.sync === false || send.call(channel, event)
}

// The channel to a notebook's kernel. A page on a server has none.
const kernelChannel = (view) => view.model.document.roots().find(({type}) => type.endsWith("CommManager"))

// A notebook's document is never idle, since the channel is a root that is not drawn.
const isDrawn = (view) => kernelChannel(view) ? view.root.has_finished() : view.model.document.is_idle
