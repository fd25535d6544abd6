package dev.trieway.control.command;

import dev.trieway.control.admin.handler.TapRequest;
import dev.trieway.control.admin.handler.Top;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "top",
    sortOptions = false,
    description = {
      "Show the busiest sources, destinations and ports, from a sample of the packets.",
      "It watches for 2 seconds unless told. A packet must match every filter."
    })
public final class TopCommand extends ClientCommand {
  private static final Duration DEFAULT_DURATION = Duration.ofSeconds(2);
  private static final int MAX_ROWS = 10_000;

  @Option(
      names = {"-n", "--rows"},
      paramLabel = "N",
      description = "Rows in each list. Default: 10.")
  private int rows = 10;

  @Option(names = "--by-packets", description = "Rank by packets, not by bits.")
  private boolean byPackets;

  @Option(
      names = "--sample",
      paramLabel = "N",
      description =
          "Look at one packet in N. Default: the rate of [sflow], else one that suits the load.")
  private @Nullable Integer sample;

  @Mixin private WatchOptions options = new WatchOptions();

  @Override
  protected void run() {
    if (rows < 1 || rows > MAX_ROWS) {
      throw Failure.badInput("--rows is from 1 to " + MAX_ROWS + ", not " + rows);
    }
    TapRequest watch = options.toWatch(Long.MAX_VALUE, DEFAULT_DURATION.toMillis(), 0, sample);
    Top top = router().call(Top.CALL, new Top.Request(watch, rows, byPackets));
    if (json()) {
      printJson(top);
      return;
    }
    out()
        .printf(
            Locale.ROOT,
            "%s in %.1f s, of one packet in %s%n",
            Amounts.counted(top.samples(), "sample"),
            top.seconds(),
            Amounts.grouped(top.sample()));
    print("SOURCE", top.sources());
    print("DESTINATION", top.destinations());
    print("SOURCE PORT", top.sourcePorts());
    print("DESTINATION PORT", top.destinationPorts());
    print("IN BY", top.ports());
  }

  private void print(String heading, List<Top.Talker> talkers) {
    TextTable table = new TextTable(heading, "BIT/S", "PACKETS/S", "DROPPED/S");
    talkers.forEach(talker ->
        table.row(
            talker.name(),
            talker.bitsPerSecond(),
            talker.packetsPerSecond(),
            talker.droppedPerSecond()));
    table.printAsSection(out());
  }
}
