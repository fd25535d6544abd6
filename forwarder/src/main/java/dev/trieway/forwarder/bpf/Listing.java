package dev.trieway.forwarder.bpf;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * A program's disassembly, grouped by the step that emitted each instruction. The instruction
 * numbers match those in the verifier's log.
 */
public record Listing(int instructions, int stackBytes, List<String> lines) {
  /** Generates a program again, this time recording the Java source of each instruction. */
  public static Listing of(Consumer<Code> program) {
    Code code = new Code(SourceLocation::ofCaller);
    program.accept(code);
    Assembler.Linked linked = code.link();
    List<String> lines = new ArrayList<>();
    String steps = "";
    for (int at = 0; at < linked.instructions().size(); at++) {
      Assembler.Instruction instruction = linked.instructions().get(at);
      if (!instruction.origin().steps().equals(steps)) {
        steps = instruction.origin().steps();
        lines.add("; " + steps);
      }
      Label target = instruction.target();
      String text = instruction.text().get() + (target == null ? "" : " " + linked.indexOf(target));
      if (!text.isEmpty()) { // The second half of a wide load has no text.
        lines.add("%6d: %-44s %s".formatted(at, text, instruction.origin().line()).stripTrailing());
      }
    }
    return new Listing(linked.instructions().size(), code.stackBytes(), lines);
  }
}
