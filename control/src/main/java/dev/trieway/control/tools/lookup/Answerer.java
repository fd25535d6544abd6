package dev.trieway.control.tools.lookup;

import com.fasterxml.jackson.annotation.JsonInclude;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.TextInput;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Terminal;
import dev.trieway.control.base.Json;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Looks up the address in each line, and formats the answers. Any thread may call it.
 *
 * @param field where the address is in a line that is to be kept, or null if it is the whole line
 */
public record Answerer(
    OfflineTable routes, @Nullable LineField field, boolean onlyMatching, boolean json) {
  /** What to print for some lines. A bad one has a problem in place of an answer. */
  public record Reply(String text, List<Problem> problems) {}

  /** An address to look up, as it was typed, and its line if that is to be kept. */
  private record Question(Address key, String typed, @Nullable String line) {}

  private record Printed(
      String address,
      @Nullable Prefix prefix,
      @Nullable String target,
      @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable String line) {}

  public Reply answer(List<String> lines, long firstNumber) {
    List<Problem> problems = new ArrayList<>();
    List<Question> questions = read(lines, firstNumber, problems);
    return new Reply(print(questions, lookUp(questions)), problems);
  }

  private List<Question> read(List<String> lines, long firstNumber, List<Problem> problems) {
    List<Question> questions = new ArrayList<>(lines.size());
    for (int i = 0; i < lines.size(); i++) {
      String line = lines.get(i);
      try {
        String typed = addressIn(line);
        if (typed == null) {
          continue;
        }
        questions.add(
            new Question(routes.keyOf(Address.parse(typed)), typed, field == null ? null : line));
        if (field != null && line.indexOf(TextInput.UNDECODED) >= 0) {
          problems.add(new Problem(place(firstNumber + i), TextInput.notUtf8(line), true));
        }
      } catch (IllegalArgumentException bad) {
        problems.add(new Problem(place(firstNumber + i), String.valueOf(bad.getMessage())));
      }
    }
    return questions;
  }

  /** The lookups have a loop to themselves, so that their cache misses overlap. */
  private OfflineTable.@Nullable Answer[] lookUp(List<Question> questions) {
    OfflineTable.@Nullable Answer[] answers = new OfflineTable.Answer[questions.size()];
    for (int i = 0; i < answers.length; i++) {
      answers[i] = routes.lookup(questions.get(i).key());
    }
    return answers;
  }

  private String print(List<Question> questions, OfflineTable.@Nullable Answer[] answers) {
    StringBuilder text = new StringBuilder(64 * answers.length);
    for (int i = 0; i < answers.length; i++) {
      if (answers[i] != null || !onlyMatching) {
        print(questions.get(i), answers[i], text);
      }
    }
    return text.toString();
  }

  private static Place place(long line) {
    return Place.line("standard input", line);
  }

  /** {@return null for an empty line or a comment} */
  private @Nullable String addressIn(String line) {
    if (line.length() > InputLimits.LINE_BYTES) {
      throw new IllegalArgumentException("a line has at most " + InputLimits.LINE_BYTES + " bytes");
    }
    int comment = line.indexOf('#');
    String text = (comment < 0 ? line : line.substring(0, comment)).strip();
    if (field == null) {
      return text.isEmpty() ? null : text;
    }
    String typed = field.of(line);
    if (text.isEmpty() && (typed == null || Address.parseOrNull(typed) == null)) {
      return null;
    }
    if (typed == null) {
      throw new IllegalArgumentException("the line has no field " + field.number());
    }
    return typed;
  }

  private void print(Question question, OfflineTable.@Nullable Answer answer, StringBuilder text) {
    Prefix prefix = answer == null ? null : Prefix.covering(question.key(), answer.length());
    String target = answer == null ? null : answer.target();
    String line = question.line();
    if (json) {
      text.append(Json.write(new Printed(question.typed(), prefix, target, line)));
    } else {
      text.append(line == null ? question.typed() : Terminal.escapeBetweenTabs(line));
      text.append('\t').append(prefix == null ? "-" : prefix.toString());
      text.append('\t').append(target == null ? "-" : Terminal.escape(target));
    }
    text.append('\n');
  }
}
