package dev.trieway.bench.report;

import java.util.Locale;

/** A drawing that needs no style sheet, so it can stand alone or inside a page. */
final class Svg {
  static final String OURS = "#1f6feb";
  static final String THEIRS = "#8c959f";
  static final String INK = "#24292f";
  static final String GRID = "#d0d7de";

  private final StringBuilder text = new StringBuilder();

  Svg(String title, int width, int height) {
    add(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' width='%d' role='img'"
            + " font-family='system-ui, sans-serif' font-size='13'><title>%s</title>",
        width, height, width, escape(title));
    box(0, 0, width, height, "#fff");
  }

  /** Makes text safe in an element and in a quoted attribute, of SVG or HTML. */
  static String escape(String raw) {
    return raw.replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
        .replace("\"", "&quot;")
        .replace("'", "&#39;");
  }

  void box(double x, double y, double width, double height, String color) {
    add(
        "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>",
        x, y, width, height, color);
  }

  void dot(double x, double y, String color) {
    add("<circle cx='%.1f' cy='%.1f' r='5' fill='%s'/>", x, y, color);
  }

  /** Draws a horizontal line with a tick at each end. */
  void whisker(double from, double to, double y, String color) {
    add(
        "<path d='M%.1f %.1fv8m0 -4H%.1fm0 -4v8' fill='none' stroke='%s'/>",
        from, y - 4, to, color);
  }

  /** Writes text centred on {@code y}; the anchor is start, middle or end. */
  void label(double x, double y, String anchor, String label) {
    add(
        "<text x='%.1f' y='%.1f' text-anchor='%s' fill='%s'>%s</text>",
        x, y + 4.5, anchor, INK, escape(label));
  }

  String finish() {
    return text + "</svg>\n";
  }

  @SuppressWarnings("AnnotateFormatMethod") // The annotation is not on the class path.
  private void add(String element, Object... values) {
    text.append(String.format(Locale.ROOT, element, values)).append('\n');
  }
}
