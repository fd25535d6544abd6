package dev.trieway.forwarder.bpf;

import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Modifier;
import java.util.List;
import java.util.stream.Collectors;

/**
 * The Java code that emitted an instruction.
 *
 * @param steps the classes on the call stack, the outermost first
 * @param line its file and line
 */
record SourceLocation(String steps, String line) {
  static final SourceLocation UNKNOWN = new SourceLocation("", "");

  /** {@return the location of the step that is emitting} Abstract base classes are skipped. */
  static SourceLocation ofCaller() {
    List<StackFrame> frames =
        StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE)
            .walk(all ->
                all.takeWhile(frame -> !frame.getDeclaringClass().equals(Listing.class))
                    .filter(frame -> isStep(frame.getDeclaringClass()))
                    .toList());
    return new SourceLocation(
        frames.reversed().stream()
            .map(frame -> frame.getDeclaringClass().getNestHost().getSimpleName())
            .distinct()
            .collect(Collectors.joining(" > ")),
        frames.isEmpty()
            ? ""
            : frames.getFirst().getFileName() + ":" + frames.getFirst().getLineNumber());
  }

  private static boolean isStep(Class<?> type) {
    return !type.getModule().isNamed()
        && !Modifier.isAbstract(type.getModifiers())
        && (!type.getPackage().equals(SourceLocation.class.getPackage())
            || type.getNestHost().equals(Dispatcher.class));
  }
}
