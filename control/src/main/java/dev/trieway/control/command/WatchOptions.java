package dev.trieway.control.command;

import dev.trieway.config.SflowConfig;
import dev.trieway.config.route.ProtocolNames;
import dev.trieway.control.admin.handler.TapRequest;
import dev.trieway.control.base.Failure;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.Tap;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/**
 * The options that {@code trace}, {@code capture} and {@code top} share. A packet must match all
 * that are given.
 */
final class WatchOptions {
  @Option(
      names = {"-c", "--count"},
      paramLabel = "N",
      description = "Stop after so many packets.")
  private @Nullable Long count;

  @Option(
      names = "--duration",
      paramLabel = "SECONDS",
      converter = Seconds.class,
      description = "Stop after so long.")
  private @Nullable Duration duration;

  @Option(names = "--port", paramLabel = "NAME", description = "In or out by this port.")
  private @Nullable String port;

  @Option(names = "--src", paramLabel = "PREFIX", description = "From this address or prefix.")
  private @Nullable Prefix source;

  @Option(names = "--dst", paramLabel = "PREFIX", description = "To this address or prefix.")
  private @Nullable Prefix destination;

  @Option(names = "--host", paramLabel = "PREFIX", description = "From or to it.")
  private @Nullable Prefix host;

  @Option(names = "--proto", paramLabel = "PROTOCOL", description = ProtocolNames.CHOICES + ".")
  private @Nullable String protocol;

  @Option(names = "--l4-port", paramLabel = "N", description = "From or to this TCP or UDP port.")
  private @Nullable Integer transportPort;

  @Option(names = "--drops", description = "Dropped, for any reason.")
  private boolean drops;

  @Option(
      names = "--reason",
      paramLabel = "REASON",
      description = "Dropped for this reason, as 'trieway stats' names it.")
  private @Nullable DropReason reason;

  TapRequest toWatch(long defaultCount, long defaultMs, int snapLength, @Nullable Integer sample) {
    if (sample != null && (sample < 1 || sample > SflowConfig.MAX_RATE)) {
      throw Failure.badInput("--sample is from 1 to " + SflowConfig.MAX_RATE + ", not " + sample);
    }
    if (count != null && count < 1) {
      throw Failure.badInput("--count is at least 1, not " + count);
    }
    if (transportPort != null && (transportPort < 0 || transportPort > 65_535)) {
      throw Failure.badInput("--l4-port is from 0 to 65535, not " + transportPort);
    }
    Integer number = protocol == null ? null : ProtocolNames.parse("--proto", protocol);
    return new TapRequest(
        new PacketFilter(port, source, destination, host, number, transportPort, drops, reason),
        count != null ? count : defaultCount,
        duration != null ? duration.toMillis() : defaultMs,
        snapLength,
        sample != null ? sample : Tap.UNSAMPLED);
  }
}
