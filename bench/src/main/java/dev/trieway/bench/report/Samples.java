package dev.trieway.bench.report;

import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;

/** One named quantity, measured once in each round. */
public record Samples(String name, double median, double min, double max, List<Double> values) {
  public Samples(String name, List<Double> values) {
    this(name, median(values), Collections.min(values), Collections.max(values), values);
  }

  public static Samples of(String name, double... values) {
    return new Samples(name, Arrays.stream(values).boxed().toList());
  }

  private static double median(List<Double> values) {
    List<Double> sorted = values.stream().sorted().toList();
    return (sorted.get((sorted.size() - 1) / 2) + sorted.get(sorted.size() / 2)) / 2;
  }

  /**
   * Divides round by round, so that a period in which the machine was slow cancels out.
   *
   * @throws IllegalStateException if the other side measured zero, which no ratio can express
   */
  public Samples over(Samples other) {
    if (other.min() <= 0) {
      throw new IllegalStateException(other.name + " measured nothing in one round");
    }
    return new Samples(
        name + " / " + other.name,
        IntStream.range(0, values.size())
            .mapToObj(i -> values.get(i) / other.values.get(i))
            .toList());
  }

  public Samples times(double factor) {
    return new Samples(name, values.stream().map(value -> value * factor).toList());
  }

  public Samples named(String newName) {
    return new Samples(newName, values);
  }
}
