// Work that BokehJS repeats at every repaint, and that this page does not need. Each shortcut replaces an
// internal method where it finds it. If one is ever gone, the page is merely slower.
function replace(object, name, make) {
  for (let kind = object; kind; kind = Object.getPrototypeOf(kind)) {
    const old = Object.getOwnPropertyDescriptor(kind, name)
    if (old) Object.defineProperty(kind, name, {...old, ...make(old)})
  }
}

function takeShortcuts(plot) {
  // It looks for a CSS override of every pen and font, some 700 times a plot. This page sets none.
  replace(plot.visuals.outline_line, "_get_css_value", () => ({value: () => ""}))
  // It rewrites each layer's style sheet, mostly with the same text, and the browser restyles the plot.
  replace(plot.style, "_update", (old) => ({
    value(css) { if (css !== this.css) old.value.call(this, css) },
  }))
  // It asks for the font size at each tick label, which forces that restyling. Our fonts are in pixels.
  replace(plot, "base_font_size", (old) => ({
    get() { return this.knownFontSize ??= old.get.call(this) },
  }))
  // When a tick label grows, it lays out the whole page. Our plots take their sizes from CSS alone.
  if (["measure_layout", "update_bbox", "_compute_layout", "after_layout"].every((step) => step in plot)) {
    Object.getPrototypeOf(plot).compute_layout = function () {
      this.measure_layout()
      this.update_bbox()
      this._compute_layout()
      this.after_layout()
      this._layout_computed = true
    }
  }
}

let shortened = false

function shortenOnce() {
  const plot = !shortened && [...Bokeh.index.all_views()].find((view) => view.visuals?.outline_line)
  if (!plot) return
  shortened = true
  takeShortcuts(plot)
}
